"""The compiled method for a sparse A at p = 1 and ∞."""
