"""Methods for joint sparsity, which work on the n×K matrix of an explicit A."""
