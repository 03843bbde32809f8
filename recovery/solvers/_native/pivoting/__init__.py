"""Methods that exchange columns, and end with an exact solution on its support."""
