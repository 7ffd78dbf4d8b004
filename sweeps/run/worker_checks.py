"""What a worker in another process must show before its first task: the same code, and the same store."""

import contextlib
import dataclasses
import hashlib
import importlib.metadata
import pickle
import socket
import sys
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import cloudpickle
import filelock
import numpy as np

from ...cluster.pool import Pool, PoolError, RemotePool
from ...physics.record import Model
from ..compute.block import compute
from ..errors import InputError, describe_error
from ..space.space import Space
from ..store.format import NOTES
from ..store.location import Location, locate

_SAMPLE_POINTS = 30
_COMPILE_SECONDS = 900  # the longest wait for another worker's compiling


@contextlib.contextmanager
def check_workers(
    pool: Pool, space: Space, location: Location, tell: Callable[[str], None]
) -> Iterator[None]:
    """Check the workers that are there and, for as long as the context lasts, each one that joins."""
    if not pool.remote:
        yield
        return
    model, token = space.model, uuid.uuid4().hex
    pickled = pickle_with(model, (model, None if model.source else _sample(space)))
    check = Check(str(location), token, versions(), _identity(model), pickled)
    location.write(check.probe, b"A run is checking that its workers see this store.\n")
    try:
        cast(RemotePool, pool).vet(check, tell)
        yield
    finally:
        with contextlib.suppress(OSError):
            location.delete(check.probe)


def pickle_with(model: Model, holder: Any) -> bytes:
    """Pickle something that holds a model."""
    try:
        return bytes(cloudpickle.dumps(holder))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"{model.name} cannot be sent to other processes ({error}). "
            "Open files, locks and connections inside the function, not beside it."
        ) from None


@dataclass(frozen=True)
class Check:
    """The driver's facts, for a worker to compare with its own.

    Attributes:
        token: Names the run.
        pickled: The model and a few points. They are loaded only by the Python that they were made for.
    """

    store: str
    token: str
    versions: dict[str, str]
    identity: dict[str, str]
    pickled: bytes

    @property
    def probe(self) -> str:
        return f"{NOTES}/probe-{self.token}"

    def __call__(self) -> None:
        worker = f"a worker on {socket.gethostname()}"
        compare(worker, versions(), self.versions)
        try:
            model, sample = pickle.loads(self.pickled)
        except Exception as error:
            raise PoolError(
                f"{worker} cannot load the model ({describe_error(error)}). Install what it imports there"
            ) from None
        compare(worker, _identity(model), self.identity)
        self._try_store(worker)
        if sample is not None:
            _compile_in_turn(sample, self.token)

    def _try_store(self, worker: str) -> None:
        try:
            location = locate(self.store)
            if not location.exists(self.probe):
                raise PoolError(
                    f"{worker} does not see the store {self.store}. Workers write to it directly, so it must "
                    "be on a file system that all of them share under the same path, or in S3"
                )
            reply = f"{self.probe}-{uuid.uuid4().hex}"
            location.write(reply, b"")
            location.delete(reply)
        except (OSError, InputError) as error:
            raise PoolError(f"{worker} cannot write to the store {self.store}: {error}") from None


def versions() -> dict[str, str]:
    return {"metasweep": importlib.metadata.version("metasweep"), "Python": "{}.{}".format(*sys.version_info)}


def _identity(model: Model) -> dict[str, str]:
    """A built-in model's revision. A user's function travels whole, but may call on its module's file."""
    found = {f"{model.name} revision": str(model.revision)}
    name = getattr(getattr(model, "function", None), "__module__", "__main__")
    path = getattr(sys.modules.get(name), "__file__", None)
    if name != "__main__" and path:
        with contextlib.suppress(OSError):
            found[f"the module {name} with checksum"] = hashlib.sha256(Path(path).read_bytes()).hexdigest()[
                :8
            ]
    return found


def compare(who: str, own: dict[str, str], theirs: dict[str, str], they: str = "the driver") -> None:
    for name, value in theirs.items():
        if own.get(name, value) != value:
            raise PoolError(f"{who} has {name} {own[name]}, and {they} has {value}. Use the same on both")


def _sample(space: Space) -> Space:
    """A few points from all over the space, with every option among them: enough to need every kernel."""
    count = max(1, int(_SAMPLE_POINTS ** (1 / max(1, len(space.sizes)))))
    picks = {}
    for dim, size in space.sizes.items():
        spread = ((np.arange(count) + 0.5) * size / count).astype(int)
        labels = [item.values for item in space.variables.values() if item.dims == (dim,) and not item.unit]
        options = [np.unique(values, return_index=True) for values in labels if values is not None]
        firsts = [first for found, first in options if len(found) <= _SAMPLE_POINTS]
        picks[dim] = np.unique(np.concatenate([spread, *firsts]))
    return dataclasses.replace(space.take(dict(picks)), where=None)


def _compile_in_turn(sample: Space, token: str) -> None:
    """Of the workers with one cache folder and one kind of processor, one compiles while the others wait."""
    from llvmlite import binding

    from ...physics.numerics.cache import cache_folder

    kind = hashlib.sha256(
        f"{binding.get_host_cpu_name()} {binding.get_host_cpu_features().flatten()}".encode()
    )
    mark = cache_folder() / f"{sample.model.name}-{kind.hexdigest()[:16]}.ready"

    def is_ready() -> bool:
        return mark.is_file() and mark.read_text() == token

    lock: Any = filelock.FileLock(mark.with_suffix(".lock"), fallback_to_soft=False)
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, NotImplementedError):  # no cache, or no locks: go on without
            mark.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not is_ready():
                stack.enter_context(lock.acquire(timeout=_COMPILE_SECONDS))
            if is_ready():
                return
        compute(sample)
        with contextlib.suppress(OSError):
            mark.write_text(token)
