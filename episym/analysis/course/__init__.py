"""What a solution does in the long run, and where it turns."""
