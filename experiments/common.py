"""What the figure scripts share: their flags, and where their table and figure go."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image  # It comes with matplotlib.

from recovery import plots


def main(
    measure: Callable[[bool, int], pd.DataFrame],
    draw: Callable[[pd.DataFrame], Figure],
    pictures: dict[str, np.ndarray] | None = None,
) -> None:
    """Call measure(tiny, jobs), and write NAME.csv, .pdf and .png for the script NAME.py.

    Grey pictures that `measure` leaves in `pictures` go to the folder NAME, and come back from it.
    """
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent.parent / "figures")
    parser.add_argument("--jobs", type=int, default=2, help="worker processes (default 2)")
    parser.add_argument("--tiny", action="store_true", help="run at a tiny size, as a test")
    parser.add_argument("--redraw", action="store_true", help="draw from the saved table")
    arguments = parser.parse_args()
    if arguments.tiny and arguments.out == parser.get_default("out"):
        parser.error("--tiny needs --out, so that it does not replace the real figure")
    stem = arguments.out / Path(sys.argv[0]).stem
    arguments.out.mkdir(parents=True, exist_ok=True)
    if not arguments.redraw:
        table = measure(arguments.tiny, arguments.jobs)
        if len(broken := table[table.status.isin(["error", "timeout", "crashed"])]):
            sys.exit(f"{len(broken)} trials failed; the first: {broken.message.iloc[0]}")
        table.to_csv(stem.with_suffix(".csv"), index=False, float_format="%.8g")
    if pictures is not None:
        _exchange(pictures, stem)
    with plots.style():
        print(*plots.save(draw(pd.read_csv(stem.with_suffix(".csv"))), stem))


def _exchange(pictures: dict[str, np.ndarray], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, picture in pictures.items():
        Image.fromarray(picture.round().astype(np.uint8)).save(folder / f"{name}.png")
    pictures.update({path.stem: np.asarray(Image.open(path)) for path in folder.glob("*.png")})


def show(ax: Any, picture: np.ndarray, title: str) -> None:
    """Draw grey levels from 0 to 255."""
    ax.imshow(picture, cmap="gray", vmin=0, vmax=255)
    ax.set_title(title)
    ax.set_axis_off()


def band(ax: Any, groups: Any, index: int, label: str, **look: Any) -> None:
    """Draw the median of each group, and shade from its least value to its largest."""
    style = plots.series(index) | look
    ax.plot(groups.median(), **style, label=label)
    low, high = groups.min(), groups.max()
    ax.fill_between(low.index, low, high, color=style["color"], alpha=0.18, linewidth=0)
