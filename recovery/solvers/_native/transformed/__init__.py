"""The native methods for a problem with a transform."""
