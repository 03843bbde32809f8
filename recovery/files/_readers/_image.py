"""Read PNG, TIFF, JPEG, BMP and Netpbm pictures as the values that they store."""

import io
import re
import sys
from dataclasses import dataclass, field
from importlib import import_module
from typing import IO, Any

import numpy as np

from recovery._arrays.types import Array
from recovery.files._reading import UNNAMED, Reading, Variable

_GAP = rb"(?:\s|#[^\r\n]*[\r\n])++"
# "BM" may also begin a table, so the length of the header must follow it.
_SIGNATURES = {
    "Png": rb"\x89PNG\r\n\x1a\n",
    "Tiff": rb"II[*+]\0|MM\0[*+]",
    "Jpeg": rb"\xff\xd8\xff",
    "Bmp": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
}
_NETPBM = re.compile(rb"P([2356])" + 3 * (_GAP + rb"(\d{1,10})") + rb"\s")
_NETPBM_HEADER = 2**16
"""Bytes: room for its comments."""
_MOST_PAGES = 4096
"""Pillow finds a TIFF's pages in quadratic time."""
_SUBFILE, _BITS, PHOTOMETRIC, _ORIENTATION, _SAMPLES, SAMPLE_FORMAT = 254, 258, 262, 274, 277, 339
"""TIFF's tags."""


@dataclass(frozen=True)
class Picture:
    """Pixels, and what it takes to write them again."""

    values: Array
    """Rows x columns [x channels], in the stored type. Alpha, if there is any, comes last."""
    colours: str
    """One of grey, RGB and CMYK."""
    top: int | None
    """The largest value that an unsigned type of up to 16 bits may hold."""
    inverted: bool = False
    """Whether 0 is white."""
    palette: Array | None = None
    """A row for each colour, with the channels of `values`."""
    key: Any = None
    """The colour that stands for a transparent pixel, in a PNG without alpha."""
    info: dict[str, Any] = field(default_factory=dict)
    """The colour profile and the resolution."""

    @property
    def channels(self) -> Array:
        """The values without alpha, as rows x columns x channels."""
        return np.atleast_3d(self.values)[..., : 1 if self.colours == "grey" else len(self.colours)]

    @property
    def has_alpha(self) -> bool:
        """Whether the last channel is opacity."""
        return self.values.size > self.channels.size

    @property
    def transparent(self) -> Array:
        """Which pixels are wholly transparent."""
        if self.has_alpha:
            return self.values[..., -1] == 0
        if self.key is None:
            return np.zeros(self.values.shape[:2], bool)
        return (self.channels == self.key).all(axis=2)


@dataclass
class Page:
    """One picture in a file. Calling it gives the values."""

    image: Any
    index: int
    reading: Reading
    picture: Picture | None = None
    """All that was read, once it has been called."""

    def __call__(self) -> Array:
        """Decode the page, once its size is allowed."""
        from PIL import Image

        try:
            if self.image.format != "TIFF":  # To reach a frame of a PNG, Pillow decodes the others.
                self.reading.allow(_shape(self.image))
            self.image.seek(self.index)
            self.reading.allow(_shape(self.image))
            self.picture = _decode(self.image, self.reading)
        except Image.DecompressionBombError as error:
            raise ValueError("it has more pixels than Pillow will decode; cut it up") from error
        return self.picture.values


def kind(file: IO[bytes]) -> str | None:
    """Return Pillow's name for the file's format, if it is a picture."""
    head = file.read(_NETPBM_HEADER)
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    if header := _NETPBM.match(head):
        return "Ppm" if _is_netpbm(header, file, size) else None
    return next((name for name, s in _SIGNATURES.items() if re.match(s, head, re.DOTALL)), None)


def _is_netpbm(header: re.Match[bytes], file: IO[bytes], size: int) -> bool:
    """Tell a picture from a table that begins with "P5": it holds just the pixels it declares."""
    magic, width, height, top = map(int, header.groups())
    count = width * height * (3 if magic in (3, 6) else 1)
    if not count or not 0 < top < 2**16:
        return False
    start = header.string[header.end() :]
    if magic > 3:
        fits = size - header.end() == count * (1 + (top > 255))
        is_numbers = re.fullmatch(rb"[\s\d.,eE+-]*\n|\d+", start)
        return bool(re.search(rb"[\0-\x08\x0e-\x1f]", start)) or (fits and not is_numbers)
    file.seek(header.end())
    found = sum(len(line.partition(b"#")[0].split()) for line in file)
    file.seek(0)
    return found == count


def list_pages(file: IO[bytes], name: str, reading: Reading) -> dict[str, Variable]:
    """Return the picture in a file, or several as page1, page2, …."""
    # Unlike `Image.open`, the format's own class tells why it fails, and leaves the limit to us.
    opener = getattr(import_module(f"PIL.{name}ImagePlugin"), f"{name}ImageFile")
    try:
        image = opener(file)
    except SyntaxError as error:
        if "unknown pixel mode" not in str(error):
            raise
        raise ValueError(
            "it is a TIFF whose kind of pixel is not read, such as 64-bit or floating-point "
            "colour; save it as 32-bit grey, or as .npy"
        ) from error
    pages = {
        f"page{count}": Variable(shape, Page(image, index, reading))
        for count, (index, shape) in enumerate(_pages(image), 1)
    }
    return pages if len(pages) > 1 else {UNNAMED: pages["page1"]}


def _pages(image: Any) -> list[tuple[int, tuple[int, ...]]]:
    pages = [(0, _shape(image))]
    for index in range(1, _MOST_PAGES + 1):
        if image.format != "TIFF":
            if index >= getattr(image, "n_frames", 1):
                return pages
            pages.append((index, pages[0][1]))
            continue
        try:
            image.seek(index)
        except EOFError:
            return pages
        if not image.tag_v2.get(_SUBFILE, 0) & 1:  # A thumbnail is no page.
            pages.append((index, _shape(image)))
    raise ValueError(f"it has over {_MOST_PAGES:,} pages; save the one you need by itself")


def _shape(image: Any) -> tuple[int, ...]:
    channels = 3 + image.has_transparency_data if image.mode == "P" else len(image.getbands())
    return (image.height, image.width, channels)[: 2 + (channels > 1)]


def _decode(image: Any, reading: Reading) -> Picture:
    from PIL import ImageOps

    tags = dict(getattr(image, "tag_v2", {}))
    top = _top(image, tags)
    if image.mode == "LAB":
        raise ValueError("its colours are CIELAB; save it as RGB")
    if top and top > 255 and len(image.getbands()) > 1:
        raise ValueError(
            "it has 16-bit colour or alpha, which Pillow would cut to 8 bits; "
            "save it with 8 bits, or each channel as 16-bit grey"
        )
    if (samples := tags.get(_SAMPLES, 1)) > len(image.getbands()):
        raise ValueError(
            f"it has {samples} channels, of which Pillow would drop some; save each as a page"
        )
    swapped = _is_swapped(image)
    turned = image.getexif().get(_ORIENTATION) in range(2, 9)
    upright = ImageOps.exif_transpose(image)
    if turned:
        reading.notes.append("turned it upright, as its orientation tag says")
    info = {name: image.info[name] for name in ("icc_profile", "dpi") if image.info.get(name)}
    if upright.mode in ("P", "PA"):
        reading.notes.append("read the colours of its palette, not their numbers")
        return _from_palette(upright, info)
    if plain := {"YCbCr": "RGB", "La": "LA"}.get(upright.mode):
        upright = upright.convert(plain)
    values = np.asarray(upright)
    if swapped:
        values = (values.astype(np.int16) if max(tags[_BITS]) == 16 else values).byteswap()
    inverted = tags.get(PHOTOMETRIC) == 0
    values = _as_stored(values, top, tags)
    if inverted and top and top <= 255:  # Pillow turns these over, but not the deeper ones.
        values = top - values
    key = image.info.get("transparency")
    key = min(key, 1) if key and image.mode == "1" else key
    colours = next((name for name in ("RGB", "CMYK") if upright.mode.startswith(name)), "grey")
    return Picture(values, colours, top, inverted, key=key, info=info)


def _top(image: Any, tags: dict[int, Any]) -> int | None:
    """Return the largest value that a sample may hold, which Pillow does not tell."""
    if image.format == "TIFF":
        bits = max(tags.get(_BITS, [1]))
        return 2**bits - 1 if bits <= 16 and max(tags.get(SAMPLE_FORMAT, [1])) == 1 else None
    if image.format not in ("PNG", "PPM"):
        return 1 if image.mode == "1" else 255
    image.fp.seek(0)
    head = image.fp.read(_NETPBM_HEADER)
    if header := _NETPBM.match(head):
        return int(header[4])
    return 2 ** head[head.index(b"IHDR") + 12] - 1


def _is_swapped(image: Any) -> bool:
    """Whether Pillow will swap bytes that libtiff has already put in this machine's order."""
    if not getattr(image, "use_load_libtiff", False) or image.mode not in ("I", "F"):
        return False
    layout = image.tile[0][3][0]
    return "N" not in layout and ("B" in layout) != (sys.byteorder == "big")


def _as_stored(values: Array, top: int | None, tags: dict[int, Any]) -> Array:
    """Undo Pillow's stretching of few levels, and its disregard of a TIFF's sign."""
    if values.dtype.kind == "f":
        return values
    if top is None:
        sign = "i" if max(tags.get(SAMPLE_FORMAT, [1])) == 2 else "u"
        return values.astype(f"{sign}{max(tags[_BITS]) // 8}")
    full = 255 if top <= 255 else 65535
    if values.dtype != bool and top != full and not (tags and top > 255):
        values = np.rint(values * (top / full))
    return values.astype(np.min_scalar_type(top))


def _from_palette(image: Any, info: dict[str, Any]) -> Picture:
    mode = "RGBA" if image.has_transparency_data else "RGB"
    image.apply_transparency()
    palette = np.array(image.getpalette(mode), np.uint8).reshape(-1, len(mode))
    values = np.asarray(image.convert(mode))
    grey = (palette[:, :3] == palette[:, :1]).all()
    if grey:
        values, palette = values[..., 2:] if mode == "RGBA" else values[..., 0], palette[:, 2:]
    kept = palette if image.mode == "P" else None
    return Picture(values, "grey" if grey else "RGB", 255, palette=kept, info=info)
