"""One file for each way to evaluate: each writes the code that its twin in `runtime` runs."""
