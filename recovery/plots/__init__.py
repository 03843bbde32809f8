"""Figures: the only package that imports matplotlib. Nothing here is public."""

__all__: list[str] = []
