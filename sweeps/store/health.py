"""A store's state: how far it is, which points failed, and whether its files are sound."""

import contextlib
import functools
import json
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...physics.record import Status
from ..compute.counts import Tally, count, explain, tally
from ..errors import DamageError
from .format import FAILURES, PROBE, ROOT
from .leftovers import PARTIAL, is_left_over
from .location import Folder, Location, StorePath, locate
from .lock import hold, holder
from .parts import list_parts, saved_points
from .store import Store

_FAILURES_SHOWN = 20
_READERS = 4
_STATUS_READERS = 32  # its chunks are small, so the time goes to waiting for the file server or S3


def store_status(path: StorePath | Location) -> dict[str, Any]:
    """The progress of a store, as plain data. It can be asked during a run."""
    location = locate(path)
    running = holder(location)
    if running and not location.exists(ROOT):  # the run is still compiling kernels or timing its sample
        return {"store": str(location), "complete": False, "running": running}
    store = Store(location)
    done = store.done()
    broken = store.broken(done)
    done[list(broken)] = False
    counts = count_points(store, done)
    with ThreadPoolExecutor(_STATUS_READERS) as readers:
        parts = {number: names for number, names in list_parts(store).items() if not done[number]}
        saved = sum(readers.map(functools.partial(saved_points, store), parts, parts.values()))
    failures: list[dict[str, Any]] = []
    for number in store.failed_blocks():
        failures += store.failures(number) if done[number] and len(failures) < _FAILURES_SHOWN else []
    return {
        "store": str(store.location),
        "model": store.attrs["model"],
        "title": store.attrs.get("title", ""),
        "complete": count(counts, Status.PENDING, Status.FAILED) == 0,
        "running": running,
        "points": counts.total(),
        "blocks": len(done),
        "blocks_done": int(done.sum()),
        "blocks_broken": len(broken),
        "status": {status.name.lower(): count(counts, status) for status in Status},
        "saved": saved,
        "reasons": explain(counts, store.messages),
        "failures": failures[:_FAILURES_SHOWN],
    }


def count_points(store: Store, done: np.ndarray) -> Tally:
    """All of a store's points by status and reason. ``done`` is a mask of the blocks to read."""
    pending: Tally = Counter({(int(Status.PENDING), 0): store.blocks.points(~done)})
    with ThreadPoolExecutor(_STATUS_READERS) as readers:
        shares = np.array_split(np.flatnonzero(done), _STATUS_READERS)
        return sum(readers.map(functools.partial(_count_blocks, store), shares), pending)


def _count_blocks(store: Store, numbers: np.ndarray) -> Tally:
    counts: Tally = Counter()
    for number in numbers.tolist():
        status = store.read("status", number)
        if np.all(status == Status.OK):
            counts[int(Status.OK), 0] += status.size
        else:
            counts += tally({"status": status, "reason": store.read("reason", number)})
    return counts


@dataclass
class Findings:
    """What `verify_store` found. ``problems`` has a line for each file."""

    chunks: int = 0
    pending_blocks: int = 0
    problems: list[str] = field(default_factory=list)


def verify_store(path: StorePath | Location, repair: bool = False) -> Findings:
    """Read every file of a store. With ``repair``, damaged blocks become pending, for a run to do again."""
    store = Store(path)
    with hold(store.location) if repair else contextlib.nullcontext():
        findings = Findings()
        _check_skeleton(store, findings, repair)
        done = store.done()
        numbers = np.flatnonzero(done).tolist()
        noted = set(store.failed_blocks())
        with ThreadPoolExecutor(_READERS) as readers:
            checks = readers.map(lambda number: _check_block(store, number, number in noted), numbers)
            damaged = {number: found for number, found in zip(numbers, checks, strict=True) if found}
        if repair or not holder(store.location):  # during a run, these are blocks being written
            for number in np.flatnonzero(store.present("reason") & ~done).tolist():
                damaged[number] = [f"{store.chunk_key('status', number)} is missing (lost, or never written)"]
        for number, found in sorted(damaged.items()):
            findings.problems += found
            for name in reversed(store.blockwise) if repair else ():
                store.location.delete(store.chunk_key(name, number))
        if repair:
            remove_leftovers(store.location)
        findings.chunks += len(numbers) * len(store.blockwise)
        findings.pending_blocks = int((~store.done()).sum())
    return findings


def reopen_broken_blocks(store: Store, warn: Callable[[str], None]) -> None:
    """Make pending the blocks that count as done and cannot be whole.

    Only their status is removed. That does no harm to another run that is writing them again.
    """
    if broken := store.broken(store.done()):
        for number in broken:
            store.location.delete(store.chunk_key("status", number))
        warn(
            f"Warning: {len(broken):,} block(s) of {store.location} are damaged, and will be computed again "
            f"({next(iter(broken.values()))} is missing, empty or cut short)."
        )


def remove_leftovers(location: Location) -> None:
    """Clear away the partial files and the probes of killed processes. Those of a live one stay."""
    if isinstance(location, Folder):  # S3 has no partial files
        for key in list(location.keys("")):
            if (key.endswith(PARTIAL) or key.startswith(PROBE)) and is_left_over(location.path / key):
                location.delete(key)


def _problem(error: DamageError, store: Store) -> str:
    return str(error).removeprefix(f"{store.location}: ").partition(". ")[0]


def _check_skeleton(store: Store, findings: Findings, repair: bool) -> None:
    for name, metadata in store.metadata.items():
        key = f"{name}/{ROOT}"
        try:
            sound = json.loads(store.location.read(key) or b"") == metadata
        except ValueError:
            sound = False
        if not sound:
            findings.problems.append(f"{key} is missing, changed or damaged")
            if repair:
                store.location.write(key, json.dumps(metadata).encode())
        if name not in store.blockwise:
            findings.chunks += len(store.coordinate_keys(name))
            try:
                store.read_coordinate(name)
            except DamageError as error:
                findings.problems.append(_problem(error, store))


def _check_block(store: Store, number: int, noted: bool) -> list[str]:
    found = []
    for name in store.blockwise:
        try:
            values = store.read(name, number)
        except DamageError as error:
            found.append(_problem(error, store))
        else:
            if name == "status" and not noted and np.any(values == Status.FAILED):
                found.append(f"{FAILURES}/{number}.json is missing")
    return found
