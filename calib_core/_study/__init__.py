"""Reads a study, checks it, and compiles it into batches of structures."""
