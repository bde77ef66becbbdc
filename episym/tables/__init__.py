"""Reading dated counts."""
