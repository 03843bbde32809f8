"""`recovery restore`."""

import json
from pathlib import Path

import numpy as np
import pytest
import pywt.data
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from support.picture_files import png, tiff

import matrices
import recovery
from recovery.cli import main
from recovery.files import load
from recovery.transforms import total_variation, wavelets

PHOTO = pywt.data.camera()[150:190, 230:262]
HOLE = np.zeros((8, 10), bool)
HOLE[2:4, 1:3] = True
HALVES = np.tile(np.repeat(np.uint8([40, 100]), 5), (8, 1))
"""Least total variation fills the hole in this exactly."""
COLOURS = np.dstack([HALVES, 200 - HALVES, HALVES // 2])


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(HOLE).save("mask.png")


@pytest.fixture
def restore(capsys):
    def restore(picture, *flags, suffix="png", code=0, **options):
        if isinstance(picture, bytes):
            Path(f"in.{suffix}").write_bytes(picture)
        else:
            image = Image.fromarray(picture) if isinstance(picture, np.ndarray) else picture
            image.save(f"in.{suffix}", **options)
        assert main(["restore", f"in.{suffix}", "--out", f"out.{suffix}", *flags]) == code
        return load(f"out.{suffix}", quiet=True), capsys.readouterr().out

    return restore


def holed(values, value):
    values = values.copy()
    values[HOLE] = value
    return values


def psnr(values):
    return 10 * np.log10(255**2 / np.mean((values - PHOTO.astype(float)) ** 2))


@pytest.mark.parametrize(
    ("mode", "suffix"),
    [(mode, "png") for mode in ("L", "LA", "RGB", "RGBA", "P")] + [("CMYK", "tif"), ("P", "tif")],
)
def test_a_hole_is_filled_in_the_same_mode(restore, mode, suffix):
    whole, damaged = (
        Image.fromarray(values).convert(mode, palette=Image.Palette.ADAPTIVE)
        for values in (COLOURS, holed(COLOURS, 255))
    )
    x, text = restore(damaged, "--mask", "mask.png", suffix=suffix, dpi=(300, 300))
    assert_array_equal(x, whole.convert("RGB") if mode == "P" else whole)
    with Image.open(f"out.{suffix}") as written:
        assert (written.mode, round(written.info["dpi"][0])) == (mode, 300)
    assert "4 pixels, 5%  (4 white in mask.png)" in text
    assert "before rounding" in text


@pytest.mark.parametrize(
    ("dtype", "scale"), [("u2", 300), ("i1", -1), ("i2", -300), ("i4", -(10**5)), ("f4", 1e-4)]
)
def test_depths_are_kept(restore, dtype, scale):
    values = (HALVES.astype(float) * scale).astype(dtype)
    x, _ = restore(tiff(holed(values, 7)), "--missing", "7", "--tol", "1e-7", suffix="tif")
    assert_allclose(x, values, rtol=1e-5)
    with Image.open("in.tif") as before, Image.open("out.tif") as after:
        assert (after.mode, after.tag_v2[258]) == (before.mode, before.tag_v2[258])


def test_one_bit_and_white_at_zero_look_the_same(restore):
    assert_array_equal(restore(holed(HALVES > 50, True), "--mask", "mask.png")[0], HALVES > 50)
    x, _ = restore(tiff(holed(HALVES, 0), photometric=0), "--missing", "0", suffix="tif")
    assert_array_equal(x, 255 - HALVES)


def test_each_way_to_mark_a_missing_pixel(restore):
    marked = holed(COLOURS, (255, 0, 100))
    assert_array_equal(restore(marked, "--missing", "255,0,100")[0], COLOURS)
    assert_array_equal(restore(marked, transparency=(255, 0, 100))[0], COLOURS)
    veiled = np.dstack([COLOURS, np.full_like(HALVES, 90)])
    expected = np.dstack([COLOURS, np.where(HOLE, 255, 90)])
    assert_array_equal(restore(holed(veiled, 0))[0], expected)
    assert_allclose(restore(holed(HALVES.astype("f4"), np.nan), suffix="tif")[0], HALVES, atol=0.1)
    np.save("mask.npy", HOLE)
    assert_array_equal(restore(marked, "--mask", "mask.npy")[0], COLOURS)
    indexed = Image.fromarray(marked).quantize(3)
    x, _ = restore(indexed, transparency=indexed.getpixel((1, 2)))
    assert_array_equal(x, np.dstack([COLOURS, np.full_like(HALVES, 255)]))


@pytest.mark.parametrize(("levels", "gain"), [([0, 255], 15), (range(256), 7)])
def test_impulses_go_by_default(restore, levels, gain):
    rng = np.random.default_rng(0)
    hit = rng.random(PHOTO.shape) < 0.1
    damaged = np.where(hit, rng.choice(levels, PHOTO.shape), PHOTO).astype(np.uint8)
    x, _ = restore(damaged)
    assert psnr(x) > psnr(damaged) + gain
    assert np.mean(x[~hit] == PHOTO[~hit]) > 0.95


def test_gaussian_noise_is_estimated(restore):
    noisy = (PHOTO + np.random.default_rng(0).normal(0, 20, PHOTO.shape)).clip(0, 255)
    assert psnr(restore(noisy.astype(np.uint8), "--p", "2")[0]) > psnr(noisy) + 3


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (6, 6), (2, 1, 3)])
def test_a_flat_picture_stays(restore, shape):
    assert_array_equal(restore(np.full(shape, 9, np.uint8))[0], np.full(shape, 9))


@pytest.mark.parametrize("name", ["tv", "haar"])
@pytest.mark.parametrize("flags", ["--eps 5%", "--p 1 --penalty 0.8"])
def test_colour_is_the_joint_problem_of_the_library(restore, name, flags):
    values = np.random.default_rng(0).integers(0, 256, COLOURS.shape, dtype=np.uint8)
    _, text = restore(values, "--mask", "mask.png", "--transform", name, "--json", *flags.split())
    A, y = matrices.sampled_pixels(~HOLE), values[~HOLE].astype(float)
    D = total_variation(HOLE.shape) if name == "tv" else wavelets(HOLE.shape, name)
    options = {"transform": D, "joint": True, "tol": 1e-4}
    if "eps" in flags:
        joint = recovery.recover(A, y, eps=0.05 * np.linalg.norm(y), **options)
    else:
        joint = recovery.lasso(A, y, p=1, penalty=0.8, **options)
    fields = json.loads(text)
    assert fields["objective"] == pytest.approx(joint.objective, rel=1.1e-3)
    assert fields["lower_bound"] <= joint.objective
    assert fields["missing"] == 4


def test_known_floats_are_kept_to_the_bit(restore):
    values = np.where(HALVES > 50, 0, 1e6 / 3).astype("f4")
    x, text = restore(holed(values, np.nan), suffix="tif")
    assert_array_equal(x[~HOLE], values[~HOLE])
    assert "0 of the 76 known pixels" in text


def test_a_time_limit_still_writes(restore):
    x, text = restore(PHOTO, "--p", "2", "--time-limit", "1e-9", code=1)
    assert "limit" in text
    assert x.shape == PHOTO.shape


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("in.png --out in.png", "one of the inputs"),
        ("in.png --mask mask.png --out mask.png", "one of the inputs"),
        ("in.png --out out.jpg", "must end in .png, .tif"),
        ("in.png --out no/out.png", "does not exist"),
        ("float.tif", "name a .tif"),
        ("deep.png", "16-bit colour"),
        ("table.csv", "not a picture"),
        ("in.png --mask table.csv", "has shape (2, 2)"),
        ("in.png --mask in.png", "every pixel is missing"),
        ("in.png --mask black.png", "all black"),
        ("in.png --missing 7", "from 40 to 100"),
        ("in.png --missing 1,2,3", "is grey"),
        ("in.png --p 3", "needs --eps or --penalty"),
        ("in.png --eps much", "such as 5%"),
        ("in.png --eps 1 --penalty 1", "not allowed with"),
        ("in.png --transform none", "tv or a wavelet"),
        ("in.png --max-entries 50", "raise --max-entries"),
    ],
)
def test_bad_input(line, cause, capsys):
    Image.fromarray(HALVES).save("in.png")
    Image.fromarray(0 * HALVES).save("black.png")
    Path("float.tif").write_bytes(tiff(HALVES.astype("f4")))
    Path("deep.png").write_bytes(png([bytes(6)], 1, 16, colour=2))
    Path("table.csv").write_text("5,7\n3,9\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["restore", "--out", "out.png", *line.split()]) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
