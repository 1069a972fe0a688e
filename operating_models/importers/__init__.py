"""Other programs' assessments, read into stocks."""
