"""Reading and writing arrays, for the command line. Nothing here is public."""

__all__: list[str] = []
