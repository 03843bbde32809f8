"""`recovery restore` with its defaults, on two photographs with five kinds of damage."""

import io
import json
import time
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pywt.data
from matplotlib import cbook
from PIL import Image, ImageDraw
from threadpoolctl import threadpool_limits

from benchmarks.table import print_head, print_row, rounded
from recovery import cli

DAMAGE = {
    "10% salt and pepper": "",
    "10% random values": "",
    "Gaussian, σ = 20": "--p 2",
    "white text": "--mask",
    "a white hole of 120×150": "--mask",
}
"""Each with the flags that it needs."""


def run(shrink: int) -> None:
    """Print the PSNR before and after, and the command's seconds on one thread."""
    with Image.open(str(cbook.get_sample_data("grace_hopper.jpg", asfileobj=False))) as photograph:
        colour = np.asarray(photograph)[:512]
    pictures = [picture[::shrink, ::shrink] for picture in (pywt.data.camera(), colour)]
    print_head(["damage", "flags", "grey, dB", "s", "colour, dB", "s"])
    with threadpool_limits(1), TemporaryDirectory() as folder:
        for damage, flags in DAMAGE.items():
            cells = [cell for each in pictures for cell in _measure(each, damage, Path(folder))]
            print_row([damage, f"`{flags}`" if flags else "none", *cells])


def _measure(picture: np.ndarray, damage: str, folder: Path) -> list[str]:
    damaged, mask = _damaged(picture, damage)
    given, marks, out = (str(folder / f"{name}.png") for name in ("given", "mask", "out"))
    Image.fromarray(damaged).save(given)
    Image.fromarray(mask).save(marks)
    command = ["restore", given, "--out", out, "--json", *DAMAGE[damage].split()]
    command += [marks] * bool(mask.any())
    times = []
    for _ in range(2):  # The first may load a kernel.
        with redirect_stdout(io.StringIO()) as printed:
            start = time.perf_counter()
            cli.main(command)
            times.append(time.perf_counter() - start)
    if (status := json.loads(printed.getvalue())["status"]) != "optimal":
        return [status, ""]
    before, after = (_psnr(each, picture) for each in (damaged, np.asarray(Image.open(out))))
    return [f"{before:.1f} → {after:.1f}", rounded(min(times))]


def _damaged(picture: np.ndarray, damage: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the damaged picture, and which of its pixels are known to be missing."""
    rng, side = np.random.default_rng(0), len(picture)
    values, marks = picture.astype(float), Image.new("1", (side, side))
    struck = rng.random(picture.shape) < 0.1
    if "salt" in damage:
        values[struck] = 255 * rng.integers(2, size=struck.sum())
    elif "random" in damage:
        values[struck] = rng.integers(256, size=struck.sum())
    elif "Gaussian" in damage:
        values += rng.normal(0, 20, picture.shape)
    elif "text" in damage:
        ImageDraw.Draw(marks).text((0, 0), ("sparse recovery " * 5 + "\n") * 25, 1, font_size=20)
    else:
        ImageDraw.Draw(marks).rectangle([end * side // 512 for end in (180, 200, 329, 319)], 1)
    values[mask := np.asarray(marks)] = 255
    return values.round().clip(0, 255).astype(np.uint8), mask


def _psnr(picture: np.ndarray, truth: np.ndarray) -> float:
    return float(10 * np.log10(255**2 / np.mean((picture.astype(float) - truth) ** 2)))
