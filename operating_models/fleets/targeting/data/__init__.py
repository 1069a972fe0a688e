"""The bundled tables and fitted models of angler targeting."""
