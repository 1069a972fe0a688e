"""A Stock Synthesis model's input files, as an assessment that can be refitted."""
