"""The three ways to get a dataset. They are exported from here so that each comes with ``ds.metasweep``."""

from ..sweeps.evaluation import evaluate
from ..sweeps.running import run
from ..sweeps.store.reader import open
from . import accessor  # noqa: F401  (importing it registers it)

__all__ = ["evaluate", "open", "run"]
