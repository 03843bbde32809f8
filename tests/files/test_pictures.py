"""Pictures are read as the values that they store."""

import gzip

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from support.picture_files import png, tiff

from recovery.files import load

COLOUR = np.random.default_rng(0).integers(0, 256, (3, 5, 4), dtype=np.uint8)
GREY = COLOUR[..., 0]


@pytest.fixture
def read(tmp_path):
    def read(content, name=None, **options):
        path = tmp_path / "picture"
        if isinstance(content, bytes):
            path.write_bytes(content)
        else:
            content.save(path, **options)
        return load(path, name)

    return read


@pytest.mark.parametrize(
    ("values", "formats"),
    [
        (GREY, "PNG TIFF BMP PPM"),
        (GREY > 128, "PNG TIFF BMP"),
        (GREY * np.uint16(251), "PNG TIFF"),
        (COLOUR[..., :2], "PNG TIFF"),
        (COLOUR[..., :3], "PNG TIFF BMP PPM"),
        (COLOUR, "PNG TIFF"),
    ],
)
def test_each_mode(read, values, formats):
    for name in formats.split():
        assert_array_equal(read(Image.fromarray(values), format=name), values)


def test_jpeg_cmyk_and_gzip(read):
    inks = Image.new("CMYK", (8, 8), (10, 60, 120, 200))
    for name in ("JPEG", "TIFF"):
        assert np.abs(read(inks, format=name) - [10, 60, 120, 200]).max() <= 1
    assert_array_equal(read(gzip.compress(tiff(GREY))), GREY)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "i4", "f4"])
def test_tiff_types(read, dtype, order, packed):
    values = np.array([[-100, 1, 2], [3, 100, -7]]).astype(dtype)
    assert_array_equal(read(tiff(values, order, packed)), values)


@pytest.mark.parametrize(
    ("content", "values"),
    [
        (png([b"\x1b"], 4, 2), [[0, 1, 2, 3]]),
        (png([b"\x1f"], 2, 4), [[1, 15]]),
        (b"P5\n# " + 900 * b"a" + b"\n2 1\n100\n\x21\x64", [[33, 100]]),
        (b"P5 2 1 1023\n\x03\xfe\x00\x01", [[1022, 1]]),
        (b"P2\n2 2\n15\n0 7\n8 15\n", [[0, 7], [8, 15]]),
        (b"P3\n1 1\n255\n1 2 3\n", [[[1, 2, 3]]]),
        (tiff(np.array([[2**32 - 1, 5]], "u4")), [[2**32 - 1, 5]]),
        (tiff(np.array([[3, 200]], "u1"), photometric=0), [[3, 200]]),
        (tiff(np.array([[3, 200]], "u2"), photometric=0), [[3, 200]]),
    ],
    ids=range(9),
)
def test_values_are_not_stretched_or_turned_over(read, content, values):
    assert_array_equal(read(content), values)


def test_a_palette_gives_its_colours(read, capsys):
    image = Image.frombytes("P", (2, 1), b"\1\0")
    image.putpalette([1, 2, 3, 40, 50, 60])
    assert read(image, format="PNG").tolist() == [[[40, 50, 60], [1, 2, 3]]]
    assert "palette" in capsys.readouterr().err
    assert read(image, format="PNG", transparency=0)[..., 3].tolist() == [[255, 0]]
    image.putpalette([9, 9, 9, 70, 70, 70])
    assert read(image, format="PNG").tolist() == [[70, 9]]


@pytest.mark.parametrize("name", ["PNG", "TIFF"])
def test_orientation(read, name, capsys):
    exif = Image.Exif()
    exif[274] = 6
    assert_array_equal(read(Image.fromarray(GREY), format=name, exif=exif), np.rot90(GREY, -1))
    assert "upright" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["PNG", "TIFF"])
def test_pages_must_be_chosen(read, name):
    options = {"format": name, "save_all": True, "append_images": [Image.fromarray(~GREY)]}
    with pytest.raises(ValueError, match=r"page1 \(3, 5\), page2 .* choose one"):
        read(Image.fromarray(GREY), **options)
    assert_array_equal(read(Image.fromarray(GREY), "page1", **options), GREY)
    assert_array_equal(read(Image.fromarray(GREY), "page2", **options), ~GREY)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (png([bytes(6)], 1, 16, colour=2), "16-bit colour"),
        (png([bytes(4)], 1, 16, colour=4), "16-bit colour or alpha"),
        (tiff(np.ones((1, 1, 3), "u2"), photometric=2), "16-bit colour"),
        (b"P6 1 1 65535\n" + bytes(6), "16-bit colour"),
        (tiff(COLOUR, photometric=2, more={338: 0}), "4 channels"),
        (tiff(np.ones((2, 2))), "64-bit"),
        (png([b""], 10**5, 8, height=10**5), "declares 100,000 x 100,000"),
        (png([bytes(range(200))], 200, 8)[:-60], "cut short"),
        (b"P5 4 4 255\n\0\1", "cut short"),
    ],
    ids=range(9),
)
def test_refusals(read, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "values"),
    [
        (b"BMI,age,height,weight\n1,2,3,4\n5,6,7,8\n", [[1, 2, 3, 4], [5, 6, 7, 8]]),
        (b"P5 P6\n1 2\n3 4\n", [[1, 2], [3, 4]]),
        (b"P5\n10\n20\n30\n40\n50\n", [10, 20, 30, 40, 50]),
        (b"P5\n10\n20\n30\n", [10, 20, 30]),
        (b"P5\n10\n20\n30\n40", [10, 20, 30, 40]),
        (b"P5\n1\n2\n3\n4\n", [1, 2, 3, 4]),
        (b"P2\n1\n2\n3\n4\n", [1, 2, 3, 4]),
    ],
)
def test_a_table_that_begins_like_a_picture(read, content, values):
    assert_array_equal(read(content), values)
