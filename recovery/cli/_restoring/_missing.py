"""How `recovery restore` reads its picture, and learns which pixels are missing."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array
from recovery.cli import _common
from recovery.files._load import opened
from recovery.files._readers._image import Page, Picture
from recovery.files._reading import Reading

_FAINT = 0.1
"""A mark below this share of the mask's brightest looks black on a screen."""


def read_picture(path: Path, max_entries: int) -> Picture:
    """Read a picture, or one page of it."""
    found = _read(path, max_entries, only_pictures=True)
    assert isinstance(found, Picture)
    return found


def _read(path: Path, max_entries: int, only_pictures: bool = False) -> Picture | Array:
    with opened(path, Reading(max_entries=max_entries, flags=True)) as source:
        readers = [getattr(each, "read", None) for each in source.variables.values()]
        pages = [reader for reader in readers if isinstance(reader, Page)]
        if only_pictures and not pages:
            raise ValueError(f"{path} is not a picture: PNG, TIFF, JPEG, BMP, PGM or PPM")
        values = source.read(None)
    decoded = [page.picture for page in pages if page.picture]
    return decoded[0] if decoded else values.toarray() if sparse.issparse(values) else values


def find_missing(picture: Picture, flags: Namespace) -> dict[str, Array]:
    """Return the pixels that each cause marks as missing, by its description."""
    causes: dict[str, Any] = {
        "transparent": picture.transparent,
        "not finite": ~np.isfinite(picture.channels).all(axis=2),
    }
    if flags.mask:
        causes[f"white in {flags.mask}"] = _masked(picture, flags.mask, flags.max_entries)
    for text in flags.missing:
        causes[f"equal to {text}"] = _equal(picture, text)
    return {cause: pixels for cause, pixels in causes.items() if pixels.any()}


def _masked(picture: Picture, path: Path, max_entries: int) -> Array:
    mask = _read(path, max_entries)
    if isinstance(mask, Picture):
        if mask.colours == "CMYK":
            raise ValueError(f"the mask {path} is in CMYK; save it as grey")
        black = mask.top if mask.inverted and mask.top else 0
        levels = np.abs(mask.channels.astype(float) - black).max(axis=2) * ~mask.transparent
        if faint := np.count_nonzero((levels > 0) & (levels < _FAINT * levels.max())):
            _common.note(
                f"{faint:,} pixels of the mask {path} are nearly black, as JPEG leaves them, and "
                "count as missing; make them black to keep them"
            )
        mask = levels != 0
    if mask.shape != (shape := picture.values.shape[:2]):
        raise ValueError(
            f"the mask {path} has shape {mask.shape}, but the picture has {shape} pixels"
        )
    if not mask.any():
        raise ValueError(f"the mask {path} is all black; paint the missing pixels white")
    return mask != 0


def _equal(picture: Picture, text: str) -> Array:
    channels = picture.channels
    try:
        colour = np.array([float(part) for part in text.split(",")])
    except ValueError:
        colour = np.zeros(0)
    if len(colour) not in (1, channels.shape[2]):
        wanted = "" if picture.colours == "grey" else f" or {','.join(picture.colours)}"
        raise ValueError(
            f"--missing takes one number{wanted}, as the picture is {picture.colours}; got {text!r}"
        )
    if channels.dtype.kind == "f":
        with np.errstate(over="ignore"):
            colour = colour.astype(channels.dtype)
    pixels = ((channels == colour) | (np.isnan(channels) & np.isnan(colour))).all(axis=2)
    if not pixels.any():
        finite = channels[np.isfinite(channels)]
        span = f"; the values run from {finite.min():g} to {finite.max():g}" if finite.size else ""
        raise ValueError(f"no pixel equals --missing {text}{span}")
    return pixels
