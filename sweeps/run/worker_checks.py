"""What a worker in another process must show before its first task: the same code, and the same store."""

import contextlib
import dataclasses
import hashlib
import importlib
import importlib.metadata
import pickle
import socket
import sys
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import filelock
import numpy as np

from ...cluster.executor import ClusterError, Executor, RemoteExecutor, WorkerSetup
from ...physics.record import Model
from ..compute.block import compute
from ..errors import InputError, describe_error
from ..space.space import Space
from ..spec.units import parse_unit
from ..store.format import PROBE
from ..store.leftovers import owned_name
from ..store.location import Location, locate
from .model_module import ModelModule

_SAMPLE_POINTS = 30
_COMPILE_SECONDS = 900  # the longest wait for another worker's compiling


@contextlib.contextmanager
def started(
    executor: Executor,
    space: Space,
    location: Location | None,
    tell: Callable[[str], None],
    model_module: ModelModule | None = None,
    timeout: float | None = None,
) -> Iterator[None]:
    """Start an executor. Check the workers that are there, and later each one that joins."""
    if not isinstance(executor, RemoteExecutor):
        with executor:
            yield
        return
    model, token = space.model, owned_name()
    try:
        pickled = pickle_with(model, model)
    except InputError:
        if model_module is None:
            raise
        pickled = b""
    frozen = model_module is not None and model_module.source is not None
    identity = _identity(model, with_file=not frozen)
    store = None if location is None else str(location)
    check = WorkerCheck(store, token, versions(), identity, model.source, pickled, model_module)
    units = (
        (*(item.unit for item in model.inputs), *(item.unit for item in model.outputs))
        if model_module
        else ()
    )
    warm_up = WarmUp(token, b"" if model.source else pickle_with(model, _sample(space)), units)
    isolated = bool(model.source) or timeout is not None
    executor.prepare(
        WorkerSetup(pickle.dumps(warm_up), pickle.dumps(check), timeout=timeout, isolated=isolated), model
    )
    with contextlib.ExitStack() as stack:
        if location is not None:
            location.write(check.probe, b"A run is checking that its workers see this store.\n")
            stack.callback(_remove, location, check.probe)
        with executor:
            executor.check_workers(tell)
            yield


def _remove(location: Location, key: str) -> None:
    with contextlib.suppress(OSError):
        location.delete(key)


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
class WarmUp:
    """Loads what every worker process will need: a built-in model's kernels, or the units of a user's."""

    token: str
    sample: bytes
    units: tuple[str, ...]

    def __call__(self) -> None:
        for module in (".block_task", "..compute.timing_sample", "..own_models.decorator"):
            importlib.import_module(module, __package__)
        for unit in filter(None, self.units):
            parse_unit(unit)
        if self.sample:
            _compile_in_turn(pickle.loads(self.sample), self.token)


@dataclass(frozen=True)
class WorkerCheck:
    """The driver's facts, for a worker to compare with its own. The call returns the model.

    Attributes:
        token: Names the run.
        source: The digest of a user's function.
        pickled: The model, if it can be. It is loaded only by the Python that it was made for.
    """

    store: str | None
    token: str
    versions: dict[str, str]
    identity: dict[str, str]
    source: str
    pickled: bytes
    model_module: ModelModule | None

    @property
    def probe(self) -> str:
        return PROBE + self.token

    def __call__(self) -> Model:
        worker = f"a worker on {socket.gethostname()}"
        compare(worker, versions(), self.versions)
        try:
            model = self._load()
        except (Exception, SystemExit) as error:
            raise ClusterError(
                f"{worker} cannot load the model ({describe_error(error)}). Install what it imports there, "
                "or run it in one process with --cluster threads"
            ) from None
        compare(worker, _identity(model), self.identity)
        if self.store is not None:
            self._try_store(worker, self.store)
        return model

    def _load(self) -> Model:
        """From its module if that gives the very same function, and otherwise from its pickle."""
        if self.model_module is not None:
            with contextlib.suppress(*(Exception, SystemExit) if self.pickled else ()):
                if (model := self.model_module.load()).source == self.source:
                    return model
                raise ValueError("its module gives it other constants each time")
        return pickle.loads(self.pickled)  # type: ignore[no-any-return]

    def _try_store(self, worker: str, store: str) -> None:
        try:
            location = locate(store)
            if not location.exists(self.probe):
                raise ClusterError(
                    f"{worker} does not see the store {self.store}. Workers write to it directly, so it must "
                    "be on a file system that all of them share under the same path, or in S3"
                )
            reply = f"{self.probe}-{uuid.uuid4().hex}"
            location.write(reply, b"")
            location.delete(reply)
        except (OSError, InputError) as error:
            raise ClusterError(f"{worker} cannot write to the store {self.store}: {error}") from None


def versions() -> dict[str, str]:
    return {"metasweep": importlib.metadata.version("metasweep"), "Python": "{}.{}".format(*sys.version_info)}


def _identity(model: Model, with_file: bool = True) -> dict[str, str]:
    """A built-in model's revision. A user's function travels whole, but may call on its module's file."""
    found = {f"{model.name} revision": str(model.revision)}
    name = getattr(getattr(model, "function", None), "__module__", "__main__")
    path = getattr(sys.modules.get(name), "__file__", None)
    if with_file and name != "__main__" and path:
        with contextlib.suppress(OSError):
            digest = hashlib.sha256(Path(path).read_bytes()).hexdigest()
            found[f"the module {name} with checksum"] = digest[:8]
    return found


def compare(who: str, own: dict[str, str], theirs: dict[str, str], they: str = "the driver") -> None:
    for name, value in theirs.items():
        if own.get(name, value) != value:
            raise ClusterError(f"{who} has {name} {own[name]}, and {they} has {value}. Use the same on both")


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
