"""The compiled active-set method for p = 2 and for eps = 0."""
