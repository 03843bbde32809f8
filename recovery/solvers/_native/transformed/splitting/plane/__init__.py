"""Compiled loops for the total variation of a real image with two axes."""
