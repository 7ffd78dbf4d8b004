"""Making a store, so that being killed at any moment, or raced by another run, does no harm.

First a claim is written, which only one run can do; it fixes the sweep and the block shape. Then come the
metadata and the coordinates, which any run of that sweep writes alike, and the root's metadata last.
"""

import hashlib
import importlib.metadata
import json
import math
import warnings
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ..errors import InputError
from ..space.blocks import Blocks
from ..space.layout import Coordinate, coordinates, dataset_attrs, fields, fill_value, input_attrs, reasons
from ..space.space import Space
from ..spec.load import Spec
from .format import (
    CLAIM,
    FAILURES,
    FORMAT_VERSION,
    NOTES,
    PARTS,
    ROOT,
    is_intact,
    read_document,
    read_root,
    sealed,
)
from .location import Location
from .store import Store

_LIBRARIES = ("metasweep", "numpy", "scipy", "numba", "dask", "xarray", "zarr")
_LARGEST_DERIVED = 2**20  # values; a larger derived input is written by the blocks
_MOST_COORDINATE_FILES = 1000  # they are read whenever the store is opened, at about 1 ms each


def space_fingerprint(space: Space) -> str:
    """A digest of all that decides a sweep's results and their layout, to the last bit."""
    model = space.model
    outline = [model.name, model.revision, model.source, list(space.sizes.items())]
    outline += [(item.name, item.dtype.name, item.extra) for item in fields(space).values()]
    digest = hashlib.sha256(json.dumps([*outline, space.where and space.where.text]).encode())
    for name, item in sorted(space.variables.items()):
        digest.update(json.dumps([name, item.dims, item.expr and item.expr.text]).encode())
        if item.expr is None:
            digest.update(item.values.tobytes() if item.unit else json.dumps(item.values.tolist()).encode())
    for structure in space.structures.values():
        digest.update(structure.as_json().encode())
    return digest.hexdigest()


def read_claim(location: Location) -> dict[str, Any] | None:
    claim = read_document(location, CLAIM)
    return claim["attributes"] if claim and is_intact(claim) else None


def points_per_call(location: Location) -> int | None:
    """How many points the run that began the store gave a kernel at once, or None for a whole block."""
    return (read_claim(location) or {}).get("points_per_call")


def create_store(location: Location, spec: Spec, blocks: Blocks, per_call: int | None = None) -> Store:
    """Make the store. If this sweep has claimed the place before, its block shape holds."""
    wish = {
        "format_version": FORMAT_VERSION,
        "fingerprint": space_fingerprint(spec.space),
        "block_shape": blocks.block_shape,
        "points_per_call": per_call,
        "outputs": list(fields(spec.space)),
        "reasons": [limit.name for limit in reasons(spec.space)],
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    location.write(CLAIM, sealed({"attributes": wish}), replace=False)
    claim = read_claim(location)
    if claim is None or claim["fingerprint"] != wish["fingerprint"]:
        raise InputError(
            f"another sweep has begun a store at {location}. Choose another path, or --overwrite."
        )
    return write_skeleton(location, spec, claim)


def write_skeleton(location: Location, spec: Spec, claim: dict[str, Any]) -> Store:
    """Write, or write again, all of a store but its blocks."""
    files = _skeleton(spec, claim)
    root = files.pop(ROOT)
    files[f"{NOTES}/{ROOT}"] = json.dumps({"zarr_format": 3, "node_type": "group", "attributes": {}}).encode()
    for key, content in files.items():
        location.write(key, content)
    location.write(ROOT, sealed(json.loads(root)))
    return Store(location)


def add_reasons(store: Store, space: Space) -> Store:
    """Give codes, after those that the store has, to the limits that its model has gained."""
    wanted, known = fields(space)["reason"].attrs, len(store.messages)
    if len(wanted["flag_messages"]) == known:
        return store
    root = read_root(store.location)
    array = root["consolidated_metadata"]["metadata"]["reason"]
    array["attributes"] |= wanted | {"flag_messages": store.messages + wanted["flag_messages"][known:]}
    store.location.write(f"reason/{ROOT}", json.dumps(array).encode())
    store.location.write(ROOT, sealed(root))
    return Store(store.location)


def erase_store(location: Location) -> None:
    """Delete a store's arrays. Its status goes first and its claim last, so a half-erased one is sound."""
    root = read_document(location, ROOT) or {}
    arrays = root.get("consolidated_metadata", {}).get("metadata", {})
    arrays = [
        name for name in location.top() if name != NOTES and (name in arrays or _is_array(location, name))
    ]
    chunks = [f"{name}/c" for name in arrays]  # before the metadata by which a second attempt finds them
    for key in ("status/c", ROOT, *chunks, *arrays, FAILURES, PARTS, CLAIM):
        location.delete(key)


def _is_array(location: Location, name: str) -> bool:
    """As opposed to a store or a folder that the user keeps inside this one."""
    return (read_document(location, f"{name}/{ROOT}") or {}).get("node_type") == "array"


def large_coordinates(space: Space) -> dict[str, np.dtype]:
    """The derived inputs that are too large to make at once, with their types. They span every dimension."""
    most = max(_LARGEST_DERIVED, *space.shape, 0)
    return {
        name: np.dtype(complex if item.expr and item.expr.kind.complex else float)
        for name, item in space.variables.items()
        if math.prod(space.sizes[dim] for dim in item.dims) > most
    }


def spec_attrs(spec: Spec) -> dict[str, Any]:
    """The attributes of a dataset that comes from a spec."""
    title = {"title": spec.document.title} if spec.document.title else {}
    return {**dataset_attrs(spec.space), **title, "spec": spec.as_json()}


def _coordinate_chunks(coords: dict[str, Coordinate], block: dict[str, int]) -> dict[str, tuple[int, ...]]:
    """The chunks of the coordinates that are cut as the blocks are. Each of the others is one chunk.

    xarray opens a coordinate that is no index as a dask array, and wants a dataset's chunks to agree.
    """
    found, files = {}, 0
    for name, item in coords.items():
        if item.dims != (name,) and (chunks := tuple(block[dim] for dim in item.dims)) != item.values.shape:
            found[name] = chunks
            files += len(Blocks(item.values.shape, chunks))
    return found if files <= _MOST_COORDINATE_FILES else {}


def _skeleton(spec: Spec, claim: dict[str, Any]) -> dict[str, bytes]:
    import zarr  # here, so that a program that makes no store is spared its time and memory
    from zarr.codecs import BloscCodec, Crc32cCodec
    from zarr.storage import MemoryStore

    # After the little-endian bytes, as `chunks` applies them. The checksum is last: nothing decodes damage.
    codecs = (BloscCodec(cname="lz4", clevel=5, shuffle="shuffle"), Crc32cCodec())
    space = spec.space
    large = large_coordinates(space)
    coords = coordinates(space, leave_out=tuple(large))
    attrs = {
        **{key: claim[key] for key in ("format_version", "fingerprint", "created")},
        **spec_attrs(spec),
        "versions": ", ".join(f"{name} {importlib.metadata.version(name)}" for name in _LIBRARIES),
        "coordinate_order": " ".join(coords),
        "block_coordinates": " ".join(large),
        "coordinates": " ".join([*(name for name, item in coords.items() if item.dims != (name,)), *large]),
    }
    memory: dict[str, Any] = {}
    group = zarr.create_group(MemoryStore(memory), zarr_format=3, attributes=attrs)

    def add(
        name: str,
        dtype: np.dtype,
        sizes: dict[str, int],
        chunks: tuple[int, ...],
        attrs: Any,
        separator: Any = "/",
    ) -> Any:
        is_text = dtype.kind in "OU"
        return group.create_array(
            name,
            shape=tuple(sizes.values()),
            chunks=chunks,
            dtype=str if is_text else dtype,
            fill_value="" if is_text else fill_value(dtype),
            compressors=codecs,
            chunk_key_encoding={"name": "default", "separator": separator},
            dimension_names=tuple(sizes),
            attributes=attrs,
            config={"write_empty_chunks": True},
        )

    block = tuple(claim["block_shape"])
    cut = _coordinate_chunks(coords, dict(zip(space.sizes, block, strict=True)))
    for name, item in coords.items():
        values, sizes = item.values, dict(zip(item.dims, item.values.shape, strict=True))
        if (
            name in cut
        ):  # Under other keys: release 0.2 would read its first chunk, and take the rest for NaN.
            array = add(name, values.dtype, sizes, cut[name], item.attrs, separator=".")
        else:
            array = add(name, values.dtype, sizes, values.shape, item.attrs)
        array[...] = values.astype(np.dtypes.StringDType()) if values.dtype.kind in "OU" else values
    for name, dtype in large.items():
        add(name, dtype, dict(space.sizes), block, input_attrs(space.variables[name], space.model))
    for name, field in fields(space).items():
        add(name, field.dtype, {**space.sizes, **field.extra}, (*block, *field.extra.values()), field.attrs)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")  # xarray's readers warn without it
        zarr.consolidate_metadata(group.store)
    return {key: buffer.to_bytes() for key, buffer in memory.items()}
