"""Design problems with a known kind of difficulty, and the best that a grid makes of each."""

import warnings
from typing import Any, NamedTuple

import numpy as np

import metasweep as ms
from metasweep.sweeps.run.evaluate import as_dataset, compute_in_memory
from metasweep.sweeps.spec.load import load_spec
from metasweep.workflows.query.query import query


class Problem(NamedTuple):
    model: Any
    inputs: dict
    maximize: str
    where: str | None = None

    def optimize(self, **options):
        spec = {"model": self.model, "inputs": self.inputs}
        return ms.optimize(
            spec, **{"maximize": self.maximize, "where": self.where, "progress": False, **options}
        )

    def grid(self, points):
        """The best goal on an even grid of at least that many points, and their number."""
        free = [name for name, item in self.inputs.items() if isinstance(item, dict) and "min" in item]
        choices = np.prod([len(item) for item in self.inputs.values() if isinstance(item, list)])
        num = int(np.ceil((points / choices) ** (1 / len(free)) - 1e-9))
        axes = {
            name: {"start": self.inputs[name]["min"], "stop": self.inputs[name]["max"], "num": num}
            for name in free
        }
        space = load_spec({"model": self.model, "inputs": self.inputs | axes}).space
        ds = as_dataset(space, compute_in_memory(space))
        with warnings.catch_warnings(action="ignore"):
            best = query(ds, f"status == 'ok' and ({self.where or 'true'})", sort=self.maximize, top=1)
        return (best[self.maximize][0] if len(best) else -np.inf), space.size


def free(low, high):
    return {"min": low, "max": high}


@ms.model(outputs=["height", "distance"], vectorized=True)
def islands(x, y, z):
    """A large ball, and a far better one that fills 3e-5 of the cube."""
    large = (x - 0.3) ** 2 + (y - 0.3) ** 2 + (z - 0.4) ** 2 - 0.05
    return x + y + z, np.minimum(large, (x - 0.85) ** 2 + (y - 0.9) ** 2 + (z - 0.8) ** 2 - 0.02**2)


@ms.model(outputs={"height": "1", "inside": bool}, vectorized=True)
def patches(x, y, z):
    """Dozens of patches that only a yes or no tells of. The best is a sliver at an edge of the cube."""
    return x + 0.5 * y + z, np.sin(9 * x) * np.sin(8 * y) * np.sin(7 * z) > 0.6


@ms.model(outputs=["height"], vectorized=True)
def ripples(x, y, z):
    """Rastrigin's function, with 512 peaks. The highest is 9."""
    return sum(3 * np.cos(2 * np.pi * (u - 0.37)) - (u - 0.37) ** 2 for u in (x, y, z))


_CUBE = {name: free(0, 1) for name in "xyz"}
_GUIDE = {
    "loading": "magnetic_transverse",
    "scatterer": "bc_srr",
    "a": "12 mm",
    "b": free("6 mm", "16 mm"),
    "c": free("6 mm", "16 mm"),
    "ring_radius": free("2 mm", "5 mm"),
    "strip_width": free("0.15 mm", "1.5 mm"),
    "ring_gap": "0.5 mm",
    "substrate_eps": 3.55,
}
_CENTRED = "abs(band_centre - 2.45 GHz) < 1 MHz"
_BOARDS = {"ring_gap": ["0.254 mm", "0.508 mm", "0.762 mm"], "substrate_eps": [2.2, 3.55]}

PROBLEMS = {
    "two islands": Problem(islands, _CUBE, "height", "distance <= 0"),
    "patches": Problem(patches, _CUBE, "height", "inside"),
    "ripples": Problem(ripples, {name: free(-4, 4) for name in "xyz"}, "height"),
    "ring guide, two sizes": Problem(
        "waveguide.passband", _GUIDE | {"b": "10 mm", "c": "10 mm"}, "backward_width", "band_upper < 3 GHz"
    ),
    "ring guide, within 1 MHz": Problem("waveguide.passband", _GUIDE, "backward_width", _CENTRED),
    "ring guide, six boards": Problem("waveguide.passband", _GUIDE | _BOARDS, "backward_width", _CENTRED),
}
