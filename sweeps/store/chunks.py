"""A block's values as the bytes of a zarr chunk.

zarr itself makes the metadata and does all reading. Writing through it costs milliseconds for each chunk, in
hand-overs to its own threads, and by default it leaves out a chunk of fill values, which could then not be
told from a lost one. A task writes whole chunks only, so it applies the array's codecs directly.
"""

from collections.abc import Mapping
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Blosc
from zarr.codecs import BloscCodec, Crc32cCodec

from ..space.layout import fill_value

#: After the little-endian bytes. The checksum comes last, so that nothing decodes a damaged chunk.
CODECS = (BloscCodec(cname="lz4", clevel=5, shuffle="shuffle"), Crc32cCodec())

_BLOSC = Blosc("lz4", 5, Blosc.SHUFFLE)


def encode_chunk(values: np.ndarray, metadata: Mapping[str, Any]) -> bytes:
    """The chunk of the array with that metadata. At the array's far edges it is padded with fill values."""
    dtype = np.dtype(metadata["data_type"]).newbyteorder("<")
    shape = tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"])
    if values.shape != shape:
        values, part = np.full(shape, fill_value(dtype), dtype), values
        values[tuple(map(slice, part.shape))] = part
    packed = bytes(_BLOSC.encode(np.ascontiguousarray(values, dtype)))
    return packed + int(google_crc32c.value(packed)).to_bytes(4, "little")
