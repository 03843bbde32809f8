"""The back ends behind `recovery.recover`. Nothing here is public."""

__all__: list[str] = []
