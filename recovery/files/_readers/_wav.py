"""WAV sound, with a column for each channel. Integer samples are scaled to [-1, 1)."""

import io
import struct
from functools import partial
from typing import IO

import numpy as np
from scipy.io import wavfile

from recovery._arrays.types import Array
from recovery.files._reading import Reading, Variable


def is_wav(head: bytes) -> bool:
    """Say whether a file starts as WAV does, in either byte order or with 64-bit sizes."""
    return head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE"


def describe(file: IO[bytes], reading: Reading) -> Variable:
    """Describe the samples."""
    return Variable(None, partial(_read, file, reading))


def _read(file: IO[bytes], reading: Reading) -> Array:
    reading.allow(_shape(file))
    reading.allow_bytes(file.seek(0, 2))
    file.seek(0)
    # From a real file, SciPy would allocate whatever size a later chunk declares.
    _, samples = wavfile.read(io.BytesIO(file.read()))
    values = samples.astype(float)
    if samples.dtype.kind != "f":  # SciPy puts 24 bits at the top of 32, and 8 have no sign.
        values /= 2.0 ** (8 * samples.itemsize - 1)
        values -= samples.dtype == np.uint8
    return values


def _shape(file: IO[bytes]) -> tuple[int, int]:
    """Return the frames and the channels. SciPy would only warn of a file that is cut short."""
    end, start = file.seek(0, 2), 12
    file.seek(0)
    order = ">" if file.read(4) == b"RIFX" else "<"
    channels = frame = long_size = 0
    while start + 8 <= end:
        file.seek(start)
        name, size = struct.unpack(f"{order}4sI", file.read(8))
        if name == b"ds64":
            (long_size,) = struct.unpack("<8xQ", file.read(16))
        elif name == b"fmt ":
            channels, frame = struct.unpack(f"{order}2xH8xH", file.read(14))
        elif name == b"data" and frame:
            size, present = long_size or size, end - start - 8
            if size > present or (present and not size):
                raise ValueError(
                    f"it is cut short, or was written as a stream: it declares {size:,} bytes of "
                    f"sound, and holds {present:,}"
                )
            return size // frame, channels
        start += 8 + size + size % 2
    raise ValueError("it is cut short or damaged")
