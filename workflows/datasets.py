"""The ways to get a dataset. They are exported from here so that each comes with ``ds.metasweep``."""

from ..sweeps.run.evaluate import evaluate
from ..sweeps.run.graph import lazy, tasks
from ..sweeps.run.run import run
from ..sweeps.store.reader import open
from . import accessor  # noqa: F401  (importing it registers it)
from .design.optimize import optimize
from .plots.band_diagrams import band_diagram, isofrequency
from .retrieval.retrieve import retrieve

__all__ = ["band_diagram", "evaluate", "isofrequency", "lazy", "open", "optimize", "retrieve", "run", "tasks"]
