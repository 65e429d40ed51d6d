"""The exact first-passage probability, by simulation."""
