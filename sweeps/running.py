"""Running a sweep from Python."""

from typing import Any

import xarray as xr

from ..cluster.threads import ThreadPool
from .errors import InputError
from .runner import Options, sweep
from .spec.load import SpecSource, load_spec
from .store import reader
from .store.location import StorePath
from .tally import warn_of


def run(
    spec: SpecSource,
    out: StorePath,
    *,
    workers: int | None = None,
    reuse: StorePath | None = None,
    overwrite: bool = False,
    block_size: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Run a sweep into a store, or resume it there, and return the store as a lazy dataset.

    Args:
        spec: The path of a TOML spec, or the same as a dict.
        out: A folder, or an ``s3://`` address.
        workers: How many blocks to compute at once. By default, as many as there are usable cores.
        reuse: An older store of the same model, from which every point that it has is copied.
        overwrite: Replace the store at ``out``, if there is one, instead of resuming it.
        block_size: The most points in a block of a new store. By default, half a second's work.
        progress: Show progress on standard error.

    Raises:
        InputError: The spec is wrong, or ``out`` holds something else. Nothing was changed.
        RunError: The run stopped early. Calling again resumes it.
    """
    outcome = sweep(
        load_spec(spec), out, choose_pool(workers), Options(reuse, overwrite, block_size, progress)
    )
    warn_of(outcome.counts, outcome.store.messages, (outcome.first_failure or {}).get("error"))
    return reader.open(outcome.store.location)


def choose_pool(workers: int | None) -> Any:
    if workers is not None and workers < 1:
        raise InputError(f"workers: {workers} is too few. Give 1 or more.")
    return ThreadPool(workers)
