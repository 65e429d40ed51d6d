"""Failure time, updating by observations, load histories and renewal cost."""
