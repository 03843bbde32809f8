"""The version, apart from the package's front, which names every subpackage."""

__version__ = "0.1.0"
