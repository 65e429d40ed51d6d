"""Distributions as maps from standard normal space, and their correlation."""
