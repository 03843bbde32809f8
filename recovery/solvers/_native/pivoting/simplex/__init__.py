"""The simplex method for p = 1 and p = ∞ with a dense A, started from a first-order sketch."""
