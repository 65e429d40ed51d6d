"""`calib serve`: a queue of analyses behind an HTTP API, and a page on that API.

The service's own process never reads a study. Only its workers do, under limits on time and memory.
"""
