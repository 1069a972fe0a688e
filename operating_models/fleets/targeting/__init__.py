"""Which species anglers target under given regulations, and the landings that follow."""
