"""Text tables and sheets: what in them is data, and what the rest says of it."""
