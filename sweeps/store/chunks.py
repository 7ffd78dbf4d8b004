"""A block's values as the bytes of a zarr chunk, and back.

zarr itself makes the metadata. Going through it costs milliseconds for each chunk, in hand-overs to its own
threads, and by default it leaves out a chunk of fill values, which could then not be told from a lost one.
A task writes and reads whole chunks only, so it applies the array's codecs directly.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import google_crc32c
import numpy as np
from numcodecs import Blosc

from ..space.layout import fill_value

_BLOSC = Blosc("lz4", 5, Blosc.SHUFFLE)
#: Blosc's header. Its last four bytes give the length of all that blosc wrote.
HEADER_BYTES = 16
_CHECKSUM_BYTES = 4


class FileStart(NamedTuple):
    """A file's size and, where they are cheap to get, its first bytes."""

    size: int
    first_bytes: bytes | None


def encode_chunk(values: np.ndarray, metadata: Mapping[str, Any]) -> bytes:
    """The chunk of the array with that metadata. At the array's far edges it is padded with fill values."""
    dtype = np.dtype(metadata["data_type"]).newbyteorder("<")
    shape = tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"])
    if values.shape != shape:
        values, part = np.full(shape, fill_value(dtype), dtype), values
        values[tuple(map(slice, part.shape))] = part
    packed = bytes(_BLOSC.encode(np.ascontiguousarray(values, dtype)))
    return packed + int(google_crc32c.value(packed)).to_bytes(4, "little")


def _checked(content: bytes) -> bytes | None:
    """A chunk's bytes without their checksum, if they pass it."""
    packed, checksum = content[:-4], int.from_bytes(content[-4:], "little")
    return packed if packed and google_crc32c.value(packed) == checksum else None  # that of nothing is zero


def is_whole(content: bytes) -> bool:
    return _checked(content) is not None


def can_be_whole(size: int, header: bytes | None) -> bool:
    """A quick test, which finds a chunk that is empty, cut short or all zeros, but not a changed bit."""
    if size < HEADER_BYTES + _CHECKSUM_BYTES:
        return False
    return header is None or int.from_bytes(header[-4:], "little") + _CHECKSUM_BYTES == size


def decode_chunk(content: bytes, metadata: Mapping[str, Any]) -> np.ndarray | None:
    """The whole chunk, with any padding, or None if it is damaged."""
    if (packed := _checked(content)) is None:
        return None
    dtype = np.dtype(metadata["data_type"]).newbyteorder("<")
    values = np.empty(metadata["chunk_grid"]["configuration"]["chunk_shape"], dtype)
    if int.from_bytes(packed[4:8], "little") != values.nbytes:  # by blosc's header, another array's
        return None
    _BLOSC.decode(packed, values.reshape(-1))
    return values
