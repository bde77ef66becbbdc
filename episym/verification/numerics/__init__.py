"""Cross-checks in numbers: sampled values, high precision and a reference solution."""
