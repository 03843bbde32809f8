"""How the matrix is held, and how its Gram matrices are factorised."""
