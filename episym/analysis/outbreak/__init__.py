"""The final-size relation of a single outbreak."""
