"""The interior-point method, and the ways to start and steer it."""
