"""`recovery restore`."""

import math
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import matrices
from matrices._checks import require_memory
from recovery._arrays import inputs
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array
from recovery._lasso import lasso
from recovery._recover import recover
from recovery._result import RecoveryError, Result, Status
from recovery.cli import _common
from recovery.cli._restoring import _damage, _missing
from recovery.cli._solving.bases import is_wavelet
from recovery.files._load import split_name
from recovery.files._readers._image import Picture
from recovery.files._readers._image_writing import FORMATS, check_picture, rounded, write_picture
from recovery.files._reading import MAX_ENTRIES
from recovery.files._save import check_output
from recovery.transforms import Transform, total_variation, wavelets
from recovery.transforms._channels import across_channels

_EPILOG = """\
Transparent pixels, and NaN in a TIFF, are missing too. Without a flag for the noise, missing pixels
are filled and all others kept; if none is missing, salt and pepper or hot pixels are removed.
Values are in the picture's own units: 0 to 255 for 8 bits, and 0 to 65535 for 16.
The exit code is 0 for optimal, 1 for another status, and 2 for bad input.

examples:
  recovery restore speckled.png --out clean.png
  recovery restore scratched.png --mask scratches.png --out clean.png
  recovery restore captioned.png --missing 255,0,0 --out clean.png
  recovery restore grainy.tif --p 2 --out clean.tif
"""
_JSON_FIELDS = ("status", "objective", "residual", "lower_bound", "gap", "feasibility", "solver")
_TOL = 1e-3
"""A tenth of this takes over twice as long, and moves the PSNR by hundredths of a decibel."""
_BYTES = 500
"""The peak memory for each value, as measured on a colour picture of 2 megapixels."""
_Rows = list[tuple[str, str]]


def register(commands: Any) -> None:
    """Add the command to the parser."""
    parser = commands.add_parser(
        "restore",
        help="fill a picture's missing pixels, or remove its noise",
        description="Find the picture of least total variation that fits the known pixels, and "
        "certify it.",
        epilog=_EPILOG,
    )
    add = parser.add_argument
    add("picture", metavar="PICTURE", type=Path, help="a PNG, TIFF, JPEG, BMP, PGM or PPM file")
    add("--out", type=Path, metavar="PICTURE", required=True, help="the .png or .tif to write")
    add("--json", action="store_true", help="print one JSON object in place of the summary")
    add = parser.add_argument_group("missing pixels").add_argument
    add("--mask", type=Path, metavar="FILE", help="white (all but black) marks a missing pixel")
    add(
        "--missing",
        action="append",
        default=[],
        metavar="VALUE",
        help="pixels of this grey level, or this R,G,B, are missing; may be repeated",
    )
    noise = parser.add_argument_group("noise in the other pixels")
    noise.add_argument(
        "--p",
        type=float,
        help="its norm: 1 for impulses, 2 for Gaussian noise (the default with --eps or "
        "--penalty); alone, either estimates the rest",
    )
    add = noise.add_mutually_exclusive_group().add_argument
    add("--eps", help="its size in that norm over all known values, or a share of theirs, as 5%%")
    add(
        "--penalty",
        type=float,
        metavar="T",
        help="minimise T * variation + ||residual||_p^p / p; try 0.6 at p = 1, and at p = 2 the "
        "noise's standard deviation",
    )
    add = parser.add_argument_group("solving").add_argument
    add("--transform", default="tv", metavar="NAME", help="tv (default), or a wavelet such as db4")
    add("--tol", type=float, default=_TOL, help="the certificate's tolerance (default 1e-3)")
    add("--time-limit", type=float, metavar="SECONDS", help="stop with the best picture so far")
    add(
        "--max-entries",
        type=int,
        default=MAX_ENTRIES,
        metavar="N",
        help="the most values that a file may declare (default 2^28)",
    )
    parser.set_defaults(run=_run)


def _run(flags: Namespace) -> int:
    sources = [split_name(path)[0] for path in (flags.picture, flags.mask) if path]
    check_output(flags.out, sources, tuple(FORMATS))
    picture = _missing.read_picture(flags.picture, flags.max_entries)
    check_picture(flags.out, picture)
    require_memory(_BYTES * picture.channels.size, "restoring a picture of this size at once")
    causes = _missing.find_missing(picture, flags)
    missing = np.any([np.zeros(picture.values.shape[:2], bool), *causes.values()], axis=0)
    if missing.all():
        raise ValueError(f"every pixel is missing ({', '.join(causes)}), so none can be restored")
    counts = ", ".join(f"{pixels.sum():,} {cause}" for cause, pixels in causes.items())
    share = f"{missing.sum():,} pixels, {100 * missing.mean():.3g}%  ({counts})"
    rows = [("picture", _describe(picture)), ("missing", share if causes else "none")]

    values = np.moveaxis(picture.channels, 2, 0).astype(float, order="C")
    known = np.broadcast_to(~missing, values.shape)
    form, noise = _form(values, known, flags)
    with _common.speaking_of_flags():
        result = _solve(values, known, form, flags)
    x = result.x.reshape(values.shape)
    if form.get("eps") == 0:  # In floating point, the solver's rounding would show.
        x = np.where(known, values, x)
    restored = _with_pixels(picture, x)
    if _is_flat(restored.channels.reshape(-1, len(x))) and not _is_flat(picture.channels[~missing]):
        _common.note("the picture came out flat; pass a smaller --eps or --penalty")
    changed = np.count_nonzero((restored.channels != picture.channels).any(axis=2) & ~missing)
    rows += [("noise", noise), *_certificate(result, form)]
    rows.append(("changed", f"{changed:,} of the {np.count_nonzero(~missing):,} known pixels"))
    fields = {name: getattr(result, name) for name in (*_JSON_FIELDS, "seconds", "p", "eps")}
    fields |= {"penalty": result.penalty, "missing": int(missing.sum()), "changed": int(changed)}
    try:
        write_picture(flags.out, restored)
        caveat = "the certificate describes the values before rounding to pixels"
        rows.append(("wrote", f"{flags.out}  ({caveat})"))
    finally:  # A full disk must not also lose the certificate.
        if flags.json:
            _common.print_json(fields)
        else:
            _common.print_rows(rows)
    return 0 if result.status == Status.OPTIMAL else 1


def _is_flat(pixels: Array) -> bool:
    return bool((pixels == pixels[0]).all())


def _describe(picture: Picture) -> str:
    height, width = picture.values.shape[:2]
    depth = f"values 0 to {picture.top}" if picture.top else picture.values.dtype.name
    alpha = " with alpha" * picture.has_alpha
    return f"{height} rows x {width} columns, {picture.colours}{alpha}, {depth}"


def _form(values: Array, known: Array, flags: Namespace) -> tuple[dict[str, Any], str]:
    """Return the arguments that say how the known pixels are fitted, and the same in words."""
    p = 2.0 if flags.p is None else inputs.as_exponent(flags.p, "--p")
    if flags.penalty is not None:
        penalty = inputs.as_radius(flags.penalty, "--penalty")
        if not penalty:
            raise ValueError("--penalty must be above 0; to keep the known pixels, pass --eps 0")
        return {"p": p, "penalty": penalty}, f"in any pixel, with the penalty {penalty:g}"
    if flags.eps is not None:
        eps = _radius(flags.eps, lp_norm(values[known], p))
        return {"p": p, "eps": eps}, f"in any pixel, of size {eps:.6g} in all"
    if flags.p is None and not known.all():
        return {"p": p, "eps": 0.0}, "none: the known pixels are kept"
    if flags.p == 2:
        eps, deviation = _damage.gaussian_radius(values, known)
        return {"p": p, "eps": eps}, f"Gaussian, with an estimated deviation of {deviation:.3g}"
    if flags.p not in (None, 1):
        raise ValueError(f"--p {p:g} needs --eps or --penalty; only 1 and 2 can do without")
    suspects, penalty, reason = _damage.find_impulses(values, known)
    # A spike in all channels costs their number in the residual, and its root in the variation.
    penalty *= math.sqrt(len(values))
    ends = values[known].min(), values[known].max()
    bounds = tuple(np.where(known & ~suspects, values, end).ravel() for end in ends)
    held = f"impulses among the {suspects.sum():,} values that {reason}, with the penalty"
    return {"p": 1.0, "penalty": penalty, "bounds": bounds}, f"{held} {penalty:.3g}"


def _radius(text: str, size: float) -> float:
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise ValueError(f"--eps takes a number, or a share such as 5%; got {text!r}") from None
    return inputs.as_radius(number, "--eps") * (size / 100 if text.endswith("%") else 1)


def _transform(name: str, shape: tuple[int, ...]) -> Transform:
    if name == "tv":
        return total_variation(shape)
    try:
        return wavelets(shape, name)
    except ValueError as error:
        cause = f": {error}" if is_wavelet(name) else f" such as haar or db4; got {name!r:.40}"
        raise ValueError(f"--transform takes tv or a wavelet{cause}") from error


def _solve(values: Array, known: Array, form: dict[str, Any], flags: Namespace) -> Result:
    D = _transform(flags.transform.lower(), values.shape[1:])
    if len(values) > 1:
        D = across_channels(D, len(values))
    A = matrices.sampled_pixels(known.reshape(D.dims))
    options = form | _common.given(flags, "tol", "time_limit")
    if not known.all():
        options["x0"] = _damage.filled(values, known).ravel()
    try:
        return (lasso if "penalty" in form else recover)(A, values[known], transform=D, **options)
    except RecoveryError as error:
        _common.note(_common.in_flags(str(error)))
        return error.result


def _certificate(result: Result, form: dict[str, Any]) -> _Rows:
    rows = dict(_common.certificate_rows(result, form["p"], form.get("eps")))
    if "objective" in rows:  # A count of nonzero pixels would say nothing.
        rows["objective"] = f"{result.objective:.9g}"
    return list(rows.items())


def _with_pixels(picture: Picture, x: Array) -> Picture:
    """Return the picture with these values. A pixel that was transparent becomes opaque."""
    pixels = np.atleast_3d(picture.values).copy()
    pixels[..., : len(x)] = rounded(np.moveaxis(x, 0, 2), picture)
    if picture.has_alpha:
        pixels[picture.transparent, -1] = picture.top
    return replace(picture, values=pixels.reshape(picture.values.shape), key=None)
