"""Check a user's function against the call that a study will make, before any trial."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any


def accepts(function: Callable[..., Any], name: str) -> bool:
    """Say whether a function is known to have a parameter."""
    try:
        return name in inspect.signature(function).parameters
    except ValueError:  # Compiled functions may have no signature.
        return False


def require_call(
    function: Any, role: str, ordered: Sequence[str], named: Iterable[str] = ()
) -> None:
    """Refuse only a function that is sure to reject these arguments, by position and by name."""
    if not callable(function):
        raise TypeError(f"{role} must be callable, got {function!r:.60}")
    # A decorator may take other arguments than the signature that it advertises.
    if hasattr(function, "__signature__"):
        return
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (ValueError, TypeError):
        return
    keywords = dict.fromkeys(named)
    try:
        signature.bind(*ordered, **keywords)
    except TypeError as error:
        bare = [item.replace(annotation=item.empty) for item in signature.parameters.values()]
        wanted = ", ".join(map(str, [*ordered, *keywords]))
        order = f"{', '.join(ordered)} first, and the rest by name" if keywords else "that order"
        raise TypeError(
            f"{role} must take ({wanted}), {'with' if keywords else 'in'} {order}; "
            f"but it takes {inspect.Signature(bare)!s:.200}: {error}"
        ) from None
