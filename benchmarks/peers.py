"""The peers' side of two comparisons. It runs in their own environment, and speaks JSON."""

import json
import sys
import tempfile
import time
import warnings
from typing import Any

import numpy as np


def treams_constants(points: list[list[float]]) -> dict[str, Any]:
    """Re C from the two lattice sums that it needs. Rows are a, b, c, k, qx, qy, qz, in units of a."""
    from treams.lattice import lsumsw3d

    a, b, c, k, qx, qy, qz = np.array(points).T
    cells = np.stack([b, c, a], axis=-1)[:, None, :] * np.eye(3)  # its dipoles lie along z
    q = np.stack([qy, qz, qx], axis=-1)
    seconds = []
    for _ in range(3):
        start = time.process_time()
        d00, d20 = (lsumsw3d(degree, 0, k, q, cells, np.zeros(3), 0) for degree in (0, 2))
        values = (1j * k**3 / (6 * np.pi) * np.sqrt(4 * np.pi) * (d00 + d20 / np.sqrt(5))).real
        seconds.append(time.process_time() - start)
    return {"seconds": min(seconds) / len(points), "values": values.tolist()}


def trivial(x: float, y: float) -> float:
    return x * y + 1.0


def xyzpy_sweep(side: int) -> dict[str, Any]:
    """A resumable sweep: sown to disk in batches, grown in this process, and reaped into a dataset."""
    import xyzpy

    axis = np.linspace(1, 2, side).tolist()
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        crop = xyzpy.Runner(trivial, "v").Crop(name="crop", parent_dir=folder, num_batches=10)
        crop.sow_combos({"x": axis, "y": axis}, verbosity=0)
        crop.grow(subprocess=False, verbosity=0)
        ds = crop.reap(verbosity=0)
        return {"cpu": time.process_time() - start, "sum": float(ds.v.sum())}


if __name__ == "__main__":
    warnings.simplefilter("ignore", DeprecationWarning)  # treams' use of SciPy
    request = json.load(sys.stdin)
    print(
        json.dumps(
            treams_constants(request["points"]) if "points" in request else xyzpy_sweep(request["side"])
        )
    )
