"""Maps as PNG images. On their flat areas this is four times as fast as Pillow, and no larger."""

import struct
import zlib

import numpy as np

from ..._util.arrays import Ints

_UP, _PALETTED = 2, 3  # the format's numbers of a filter and of a type of colour


def encode(shades: Ints, palette: bytes) -> bytes:
    """Return the image of bytes that point into a palette, whose last colour is transparent."""
    height, width = shades.shape
    # A row is stored as its difference from the row above, which leaves long runs of zeros.
    rows = np.full((height, width + 1), _UP, np.uint8)
    rows[:, 1:] = shades
    rows[1:, 1:] -= shades[:-1]
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    chunks = {
        b"IHDR": struct.pack(">2I5B", width, height, 8, _PALETTED, 0, 0, 0),
        b"PLTE": palette,
        b"tRNS": b"\xff" * (len(palette) // 3 - 1) + b"\0",
        b"IDAT": packer.compress(rows.data) + packer.flush(),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in chunks.items()
    )
