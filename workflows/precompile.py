"""Compiling the models' kernels ahead of their first use, in a process for each family."""

import contextlib
import logging
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from dask.system import cpu_count

from ..physics import catalog
from ..physics.numerics.cache import cache_folder
from ..physics.record import Model
from ..sweeps.compute.block import compute
from ..sweeps.errors import InputError
from ..sweeps.spec.find_model import find_model
from ..sweeps.spec.load import load_spec

_VALUES_AN_AXIS = 3  # both ends and the middle, so that some points have a result and need every kernel
_COMPILING = "compiling "


class News(NamedTuple):
    """What a family's process does. The ``text`` is a kernel's name, or what a failed process printed."""

    family: str
    kind: Literal["started", "compiling", "done", "failed"]
    text: str = ""


def warm_up(model: Model) -> None:
    """Compile or load every kernel of a model in this process, by computing a few points."""
    for change in ({}, *model.warm_up):
        if callable(change):
            change()
            continue
        inputs = {name: value for name, value in {**model.example, **change}.items() if value is not None}
        space = load_spec({"model": model.name, "inputs": inputs}).space
        picks = {
            dim: np.unique(np.linspace(0, size - 1, _VALUES_AN_AXIS).astype(int))
            for dim, size in space.sizes.items()
        }
        if errors := compute(space.take(dict(picks))).errors:
            raise RuntimeError(f"{model.name} failed: {next(iter(errors.values()))}")


def by_family(words: Sequence[str]) -> dict[str, list[str]]:
    """The models that the words name, or else all, by their folder. A word is a model or a family.

    The folder with the most source comes first. So the longest job starts first, and a small family that
    builds on another finds that one's kernels in the cache.
    """
    everything = list(catalog.models())
    names = [] if words else everything
    for word in words:
        members = [
            name for name in everything if word.lower() in (name.split(".")[0], catalog.folder_of(name))
        ]
        names += members or [find_model(word).name]
    families: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        families.setdefault(catalog.folder_of(name), []).append(name)

    def source_bytes(folder: str) -> int:
        return sum(path.stat().st_size for path in Path(catalog.__file__).with_name(folder).glob("*.py"))

    return {folder: families[folder] for folder in sorted(families, key=source_bytes, reverse=True)}


def writable_cache() -> Path:
    """The cache's folder. Compiling ahead is in vain where it cannot be written."""
    folder = cache_folder()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"cannot keep kernels in {folder}: {error.strerror}. Set METASWEEP_CACHE_DIR to another folder."
        ) from None
    return folder


def compile_families(
    families: dict[str, list[str]], workers: int | None, tell: Callable[[News], None]
) -> None:
    """Run at most so many processes at once. ``tell`` is called in this thread."""
    news: queue.Queue[News] = queue.Queue()
    waiting, running = list(families), 0
    with contextlib.ExitStack() as processes:
        while waiting or running:
            if waiting and running < (workers or cpu_count()):
                family, running = waiting.pop(0), running + 1
                process = processes.enter_context(compiling_process(families[family]))
                threading.Thread(target=_listen, args=(family, process, news), daemon=True).start()
                tell(News(family, "started"))
            else:
                tell(latest := news.get())
                running -= latest.kind in ("done", "failed")


@contextlib.contextmanager
def compiling_process(names: Sequence[str]) -> Iterator["subprocess.Popen[str]"]:
    """A process that compiles those models. Leaving ends it, if it has not finished."""
    command = [sys.executable, "-P", "-m", __name__, *names]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def _listen(family: str, process: "subprocess.Popen[str]", news: "queue.Queue[News]") -> None:
    printed = ""
    for line in process.stdout or ():
        if line.startswith(_COMPILING):
            news.put(News(family, "compiling", line.removeprefix(_COMPILING).strip()))
        else:
            printed += line
    if code := process.wait():
        news.put(News(family, "failed", f"{printed}Its process ended with status {code}."))
    else:
        news.put(News(family, "done"))


if __name__ == "__main__":
    log = logging.getLogger("metasweep.compile")
    log.setLevel(logging.DEBUG)
    log.addHandler(logging.StreamHandler(sys.stdout))
    for model_name in sys.argv[1:]:
        warm_up(find_model(model_name))
