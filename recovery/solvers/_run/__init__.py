"""From the problems of a call to its results: which back end runs, and how claims are mended."""
