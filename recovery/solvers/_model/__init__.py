"""Exact methods for the best fit within a model."""
