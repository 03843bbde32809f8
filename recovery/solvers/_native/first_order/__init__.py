"""Methods that need only products with the matrix."""
