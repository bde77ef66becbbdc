"""Who is infected, what infects them and what is there before: read from the model's terms."""
