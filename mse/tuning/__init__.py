"""Finding the value of a procedure's parameter that just meets the limits."""
