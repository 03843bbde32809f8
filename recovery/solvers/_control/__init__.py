"""Time, progress, threads and processes, for every back end."""
