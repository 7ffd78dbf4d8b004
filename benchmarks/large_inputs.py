"""Costs that must grow in step with their input: a Pareto front that is every point, and huge tables."""

import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measure import Row, cpu_seconds

import metasweep as ms

MEMORY = 10**9
SPEC = 'model = "wires.plasma"\n[table]\npath = "t.csv"\n[inputs]\nwire_radius = "0.1 mm"\n'


def front(points: int, folder: Path) -> float:
    """CPU seconds for three goals that leave every point on the front."""
    inputs = {"a": {"min": "8 mm", "max": "12 mm"}, "wire_radius": {"min": "0.01 mm", "max": "0.5 mm"}}
    spec = {"model": "wires.plasma", "sample": {"num": points}, "inputs": inputs | {"formula": "thin_wire"}}
    ds = ms.run(spec, folder / f"{points}.zarr", progress=False)
    return cpu_seconds(lambda: ds.metasweep.query(maximize=["a", "kp"], minimize="wire_radius", top=2))


def plan(table: str, folder: Path) -> tuple[int, float]:
    """The exit status and the CPU seconds of `plan`, within `MEMORY` of address space."""
    (folder / "t.csv").write_text(table)
    (folder / "s.toml").write_text(SPEC)
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run(
        [sys.executable, "-m", "metasweep.cli", "plan", folder / "s.toml", "--workers", "1"],
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY)),
    )
    return done.returncode, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        one, two = front(10**6, folder), front(2 * 10**6, folder)
        result = f"{one:.2f} s and {two:.2f} s of CPU"
        yield Row(
            "A three-goal front of 10⁶ and of 2 x 10⁶ points", result, "under 2.5 times", two < 2.5 * one
        )
        status, seconds = plan("a [mm],note\n10," + "word " * 1000 + "\n" + "8.5,ok\n" * 200_000, folder)
        yield Row(
            "Plan 200,000 rows, one with a long label", f"{seconds:.1f} s of CPU", "within 1 GB", status == 0
        )
        status, seconds = plan("a [mm]\n" + "8\n" * 10_000_001, folder)
        yield Row(
            "Refuse 10,000,001 rows",
            f"{seconds:.1f} s of CPU",
            "2 s, within 1 GB",
            status == 2 and seconds < 2,
        )
