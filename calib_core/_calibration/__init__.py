"""Sizes the structures from the code's design equations, and finds the best factors."""
