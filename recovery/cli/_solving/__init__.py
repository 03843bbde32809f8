"""What `recovery solve` and `recovery check` are made of."""
