"""An existing store: reading and writing it block by block."""

import json
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from ..compute.block import Results
from ..errors import DamageError
from ..space.blocks import Blocks, region_shape
from ..space.layout import Coordinate
from ..space.space import label_array
from .chunks import HEADER_BYTES, can_be_whole, decode_chunk, encode_chunk, is_whole
from .format import FAILURES, read_root
from .location import Folder, Location, StorePath, locate

_READERS = 16  # of a coordinate's small chunks, whose time goes to waiting for a file server or S3
_FLUSHERS = 8  # of a block's chunks: a disk flushes several files in about the time of one


class Array(NamedTuple):
    dtype: np.dtype
    shape: tuple[int, ...]
    chunks: tuple[int, ...]


class Store:
    """A block is done exactly when its chunk of ``status`` exists, which is written after all its others."""

    def __init__(self, path: StorePath | Location) -> None:
        self.location = locate(path)
        root = read_root(self.location)
        self.attrs: dict[str, Any] = root["attributes"]
        self.metadata: dict[str, Any] = root["consolidated_metadata"]["metadata"]
        status = self.metadata["status"]
        self.dims: tuple[str, ...] = self.dims_of("status")
        self.blocks = Blocks(
            tuple(status["shape"]), tuple(status["chunk_grid"]["configuration"]["chunk_shape"])
        )
        self.outputs: list[str] = self.attrs["outputs"].split()
        #: The arrays that blocks write, in the order in which they do.
        self.blockwise: list[str] = [*self.attrs["block_coordinates"].split(), *self.outputs]

    @property
    def identity(self) -> tuple[str, tuple[int, ...]]:
        """What a task checks, so that it never writes into a store that has been replaced."""
        return self.attrs["fingerprint"], self.blocks.block_shape

    @property
    def reasons(self) -> list[str]:
        """The name of each reason code, from 1."""
        return reason_names(self.metadata["reason"])

    @property
    def messages(self) -> list[str]:
        """The message of each reason code."""
        return list(self.metadata["reason"]["attributes"]["flag_messages"])

    def dims_of(self, name: str) -> tuple[str, ...]:
        return tuple(self.metadata[name].get("dimension_names") or ())

    def array(self, name: str) -> Array:
        """The layout of an array that blocks write."""
        item = self.metadata[name]
        chunks = item["chunk_grid"]["configuration"]["chunk_shape"]
        return Array(np.dtype(item["data_type"]), tuple(item["shape"]), tuple(chunks))

    def chunk_key(self, name: str, number: int = 0) -> str:
        """That of a block's chunk of an array."""
        return self._key_at(name, self.blocks.position(number))

    def _key_at(self, name: str, position: tuple[int, ...]) -> str:
        own = (0,) * (len(self.metadata[name]["shape"]) - len(position))
        return "/".join([name, "c", *map(str, position + own)])

    def coordinate_keys(self, name: str) -> list[str]:
        """Those of all the chunks of a coordinate."""
        item = self.metadata[name]
        chunks = Blocks(tuple(item["shape"]), tuple(item["chunk_grid"]["configuration"]["chunk_shape"]))
        separator = item["chunk_key_encoding"].get("configuration", {}).get("separator", "/")
        return [separator.join([f"{name}/c", *map(str, place)]) for place in np.ndindex(chunks.grid)]

    def present(self, name: str) -> np.ndarray:
        """For each block, whether its chunk of an array exists."""
        found = np.zeros(len(self.blocks), bool)
        grid, axes = self.blocks.grid, len(self.metadata[name]["shape"])
        for key in self.location.keys(name):
            folders, parts = key.split("/")[:2], key.split("/")[2:]
            if folders == [name, "c"] and len(parts) == axes and all(map(str.isdecimal, parts)):
                position = tuple(map(int, parts[: len(grid)]))
                if all(i < size for i, size in zip(position, grid, strict=True)):
                    found[self.blocks.number(position)] = True
        return found

    def done(self) -> np.ndarray:
        return self.present("status")

    def broken(self, done: np.ndarray) -> dict[int, str]:
        """The blocks of the mask ``done`` that cannot be whole, each with the key of a chunk that shows it.

        A machine that dies can leave such blocks. Only the chunks' sizes and headers are read.
        """
        found: dict[int, str] = {}
        positions = {number: self.blocks.position(number) for number in np.flatnonzero(done).tolist()}
        for name in self.blockwise if positions else ():
            starts = self.location.file_starts(name, HEADER_BYTES)
            for number, position in positions.items():
                key = self._key_at(name, position)
                if key not in starts or not can_be_whole(*starts[key]):
                    found.setdefault(number, key)
        return found

    def is_complete(self) -> bool:
        """Whether a run would find nothing to do: every block is done, and no point has failed."""
        return bool(self.done().all()) and not self.failed_blocks()

    def read(self, name: str, number: int = 0) -> np.ndarray:
        """A block's chunk of an array. It must exist and pass its checksum."""
        key = self.chunk_key(name, number)
        content = self.location.read(key)
        if content is None or (values := decode_chunk(content, self.metadata[name])) is None:
            raise DamageError(
                f"{self.location}: {key} {_problem(content)}. "
                "Run `metasweep verify --repair` on the store, then run its spec again."
            )
        inside: Any = (*map(slice, region_shape(self.blocks.region(number))), ...)
        values = values[inside]
        return values if values.flags.c_contiguous else values.copy()

    def read_coordinate(self, name: str) -> np.ndarray:
        """All of one that was written with the store. Its chunks must exist and pass their checksums."""
        keys = self.coordinate_keys(name)
        with ThreadPoolExecutor(_READERS) as readers:
            contents = (readers.map if len(keys) > _READERS else map)(self.location.read, keys)
            files = dict(zip(keys, contents, strict=True))
        damaged = [key for key, content in files.items() if content is None or not is_whole(content)]
        if not damaged and (values := self._decode_coordinate(name, files)) is not None:
            return values
        key = (damaged or keys)[0]
        raise DamageError(f"{self.location}: {key} {_problem(files[key])}. To mend it, run its spec again.")

    def _decode_coordinate(self, name: str, files: Mapping[str, Any]) -> np.ndarray | None:
        """It may be text, which is left to zarr. Workers never need that, and start faster without it."""
        import zarr
        from zarr.core.buffer import cpu
        from zarr.storage import MemoryStore
        from zarr.storage import StorePath as ZarrPath

        memory = MemoryStore({key: cpu.Buffer.from_bytes(content) for key, content in files.items()})
        try:
            return np.asarray(zarr.Array.from_dict(ZarrPath(memory, name), self.metadata[name])[...])
        except (ValueError, RuntimeError, IndexError) as error:
            if isinstance(error, RuntimeError) and "blosc" not in str(error):  # such as a limit on threads
                raise OSError(f"{self.location}: {name} could not be read ({error})") from error
            return None

    def read_block(self, number: int) -> Results:
        return Results({name: self.read(name, number) for name in self.outputs})

    def write_block(
        self, number: int, arrays: Mapping[str, np.ndarray], failures: dict[str, Any] | None
    ) -> None:
        """Write a block's chunks and, before its status, the record of its failed points if it has any."""
        if failures:
            self.location.write(_failures_key(number), json.dumps(failures).encode())

        def write(name: str) -> None:
            self.location.write(self.chunk_key(name, number), encode_chunk(arrays[name], self.metadata[name]))

        others = [name for name in self.blockwise if name != "status"]
        if isinstance(self.location, Folder) and self.location.flush:
            with ThreadPoolExecutor(_FLUSHERS) as writers:
                list(writers.map(write, others))
        else:
            for name in others:
                write(name)
        write("status")

    def forget_failures(self, number: int) -> None:
        self.location.delete(_failures_key(number))

    def failed_blocks(self) -> list[int]:
        stems = (key.rpartition("/")[2].removesuffix(".json") for key in self.location.keys(FAILURES))
        return sorted(int(stem) for stem in stems if stem.isdecimal() and int(stem) < len(self.blocks))

    def failures(self, number: int) -> list[dict[str, Any]]:
        """The inputs and the error of a block's failed points."""
        try:
            return list(json.loads(self.location.read(_failures_key(number)) or b"")["points"])
        except (ValueError, KeyError, TypeError):
            return []

    def coordinates(self) -> dict[str, Coordinate]:
        """Those that were written with the store, in the order of the spec."""
        found = {}
        for name in self.attrs["coordinate_order"].split():
            values = self.read_coordinate(name)
            values = label_array(values.tolist()) if values.dtype.kind in "OT" else values
            found[name] = Coordinate(self.dims_of(name), values, dict(self.metadata[name]["attributes"]))
        return found


def reason_names(metadata: Mapping[str, Any]) -> list[str]:
    return str(metadata["attributes"]["flag_meanings"]).split()[1:]


def _problem(content: bytes | None) -> str:
    return "is missing" if content is None else "fails its checksum"


def _failures_key(number: int) -> str:
    return f"{FAILURES}/{number}.json"
