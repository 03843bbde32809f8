"""Write a picture with the depth and the colour mode that it was read in."""

from pathlib import Path
from typing import Any

import numpy as np

from recovery._arrays.types import Array
from recovery.files._output import replacing
from recovery.files._readers._image import PHOTOMETRIC, SAMPLE_FORMAT, Picture

FORMATS = {".png": "PNG", ".tif": "TIFF", ".tiff": "TIFF"}
_ALPHA_WEIGHT = 1000
"""In the search of a palette, no likeness of colour makes up for a different opacity."""


def check_picture(path: Path, picture: Picture) -> None:
    """Refuse, before any long work, a picture that the format cannot hold."""
    dtype = picture.values.dtype
    if dtype == np.uint32:
        raise ValueError(
            f"cannot write {path}: Pillow writes no unsigned 32-bit pixels; "
            "convert the picture to floating point"
        )
    if FORMATS[path.suffix.lower()] == "PNG" and (picture.colours == "CMYK" or not picture.top):
        what = "CMYK" if picture.top else dtype.name
        raise ValueError(f"cannot write {path}: PNG has no {what} pixels; name a .tif")


def rounded(values: Array, picture: Picture) -> Array:
    """Return the nearest values that the picture's type can hold."""
    dtype = picture.values.dtype
    if dtype.kind == "f":
        return values.astype(dtype)
    limits = np.iinfo(dtype)
    return np.rint(values).clip(limits.min, picture.top or limits.max).astype(dtype)


def write_picture(path: Path, picture: Picture) -> None:
    """Write it whole, or not at all."""
    name = FORMATS[path.suffix.lower()]
    options = dict(picture.info)
    # A TIFF's palette has no alpha.
    if picture.palette is not None and (name == "PNG" or not picture.has_alpha):
        image = _in_palette(picture, picture.palette)
    else:
        image, options["tiffinfo"] = _direct(picture)
    with replacing(path) as file:
        image.save(file, name, **options)


def _direct(picture: Picture) -> tuple[Any, dict[int, int]]:
    from PIL import Image

    values, top, tags = picture.values, picture.top, {}
    if picture.inverted and top:
        values = top - values
    elif picture.inverted:
        tags[PHOTOMETRIC] = 0
    if top == 1 and values.ndim == 2:
        values = values.astype(bool)
    elif top and top < 255:  # Pillow writes no depth between 1 and 8 bits.
        values = np.rint(values * (255 / top)).astype(np.uint8)
    elif values.dtype in (np.int8, np.int16):  # It would widen these to 32 bits.
        values, tags[SAMPLE_FORMAT] = values.view(f"u{values.itemsize}"), 2
    if picture.colours == "CMYK":
        return Image.frombytes("CMYK", values.shape[1::-1], values.tobytes()), tags
    return Image.fromarray(np.ascontiguousarray(values)), tags


def _in_palette(picture: Picture, palette: Array) -> Any:
    from PIL import Image
    from scipy.spatial import KDTree

    weights = np.ones(palette.shape[1])
    weights[picture.channels.shape[2] :] = _ALPHA_WEIGHT
    numbers = KDTree(palette * weights).query(np.atleast_3d(picture.values) * weights)[1]
    image = Image.frombytes("P", numbers.shape[::-1], numbers.astype(np.uint8).tobytes())
    colours = palette[:, :3] if picture.colours == "RGB" else palette[:, [0, 0, 0]]
    image.putpalette(colours.tobytes())
    if picture.has_alpha:
        image.info["transparency"] = palette[:, -1].tobytes()
    return image
