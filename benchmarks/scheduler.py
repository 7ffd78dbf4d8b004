"""How many blocks a second one driver and its scheduler sustain: ``python benchmarks/scheduler.py``.

A sweep of one-point blocks runs on two worker programs, through the TLS scheduler, as in a queue. The
driver and the scheduler share one process and one interpreter lock, so that process's CPU time for each block
is what limits a cluster, however many workers it has.

Two workers cannot write fast enough to keep a scheduler busy, and an idle one sends each message alone. So in
a second run the workers drop their blocks and answer at once, with as many in flight as 100 workers have.
A large cluster lies between the two: its scheduler is busy, but batches less on its many connections.
"""

import contextlib
import functools
import operator
import pickle
import platform
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import metasweep as ms
from metasweep.cluster.batch.driver_address import published
from metasweep.cluster.batch.scripts import worker_command
from metasweep.cluster.dask_cluster.scheduler import LOOPBACK, OwnSchedulerExecutor
from metasweep.sweeps.run.block_task import BlockSummary
from metasweep.sweeps.run.options import Options
from metasweep.sweeps.run.runner import run_sweep
from metasweep.sweeps.space.blocks import BLOCK_SECONDS
from metasweep.sweeps.spec.load import load_spec

WARM_UP = 200  # blocks


@ms.model(outputs=["y"], vectorized=True)
def nothing(x: Any) -> Any:
    return x


class TimedExecutor(OwnSchedulerExecutor):
    """Notes the wall and CPU clocks as each block ends."""

    def __init__(self) -> None:
        super().__init__()
        self.clocks: list[tuple[float, float]] = []

    def start(self, stack: contextlib.ExitStack) -> None:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.start_scheduler(stack, [LOOPBACK], folder)
        stack.enter_context(published(folder, self.addresses, self.keys))
        for name in ("one", "two"):
            worker = subprocess.Popen(
                worker_command(sys.executable, folder, name, 1), stderr=subprocess.DEVNULL
            )
            stack.callback(worker.wait)
            stack.callback(worker.kill)

    def after_wait(self, ended: Any, tell: Any) -> None:
        super().after_wait(ended, tell)
        for future in ended:
            if isinstance(future.result(), BlockSummary):
                self.clocks.append((time.perf_counter(), time.process_time()))


class BusyExecutor(TimedExecutor):
    window = property(lambda self: 200)

    async def _run(self, task: bytes, *arguments: Any, **keywords: Any) -> Any:
        if self.tasks_left is not None:  # a block: it travels whole, and is not run
            task = pickle.dumps(functools.partial(operator.getitem, (BlockSummary(Counter()), task), 0))
        return await super()._run(task, *arguments, **keywords)


def measure(title: str, executor: TimedExecutor, blocks: int) -> float:
    """Blocks for each second of this process's CPU time."""
    axis = {"start": 0, "stop": 1, "num": blocks + WARM_UP + 1}
    with tempfile.TemporaryDirectory() as folder:
        spec = load_spec({"model": nothing, "inputs": {"x": axis}})
        run_sweep(spec, Path(folder, "sweep.zarr"), executor, Options(block_size=1, progress=False))
    walls, cpus = zip(*executor.clocks[WARM_UP:], strict=True)
    half = blocks // 2
    first, second = (1e3 * (cpus[start + half] - cpus[start]) / half for start in (0, half))
    print(
        f"{title}: {blocks:,} blocks at {blocks / (walls[-1] - walls[0]):.0f} a second; "
        f"CPU per block {first:.2f} ms in the first half, {second:.2f} ms in the second"
    )
    return blocks / (cpus[-1] - cpus[0])


if __name__ == "__main__":
    print(f"Python {platform.python_version()} on {platform.machine()}")
    low, high = measure("writing", TimedExecutor(), 1000), measure("busy", BusyExecutor(), 4000)
    print(f"One scheduler sustains {low:.0f} to {high:.0f} blocks a second.")
    workers = " to ".join(f"{rate * BLOCK_SECONDS:.0f}" for rate in (low, high))
    print(f"Estimate: it feeds {workers} workers with blocks of {BLOCK_SECONDS} s.")
