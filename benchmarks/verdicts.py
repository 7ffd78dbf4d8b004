"""The dipoles' homogenization verdict against that of the real rings: the table of docs/validation.md.

python benchmarks/verdicts.py [--seed N] [--count N]
"""

import argparse
import warnings
from typing import Any

import numpy as np
import pandas as pd

import metasweep as ms
from metasweep.physics.scatterers.device import ring_inputs

MM = 1e-3
BOARDS = (2.2, 3.0, 3.55, 4.4, 6.15, 10.2)
THICKNESSES = np.array([0.254, 0.508, 0.813, 1.27]) * MM
#: Over the centre of the real stop band. Steps of 0.1 % resolve bands that are 1 % wide.
NEAR = np.linspace(0.75, 1.25, 501)
ABOVE = np.linspace(1.3, 3.0, 18)


def draw(rng: np.random.Generator, kind: str) -> dict[str, Any]:
    """Circular rings on a stock board, with 0.35 to 0.75 of the shortest period for their diameter."""
    a, b, c = rng.uniform(5, 12) * MM * rng.uniform(0.8, 1.25, 3)
    size = rng.uniform(0.35, 0.75) * min(a, b, c)
    width, thickness = size * rng.uniform(0.05, 0.11), rng.choice(THICKNESSES)
    cell = {
        "a": a,
        "b": b,
        "c": c,
        "scatterer": kind,
        "strip_width": width,
        "substrate_eps": rng.choice(BOARDS),
    }
    if kind == "bc_srr":
        return cell | {"ring_radius": (size - width) / 2, "ring_gap": thickness}
    gap = width * rng.uniform(0.3, 1.0)
    return cell | {
        "ring_radius": size / 2 - 2 * width - gap,
        "ring_gap": gap,
        "substrate_thickness": thickness,
    }


def compare(dipoles: dict[str, Any]) -> dict[str, float] | None:
    """None unless both models call the stop band `ok`, and the real verdict is `ok` all around it."""
    rings = ring_inputs(dipoles) | {name: dipoles[name] for name in "abc"} | {"setting": "lattice"}
    band = ms.evaluate("printed.passband", **rings)
    if band.status != ms.Status.OK or ms.evaluate("lattice.passband", **dipoles).status != ms.Status.OK:
        return None
    share = np.concatenate([NEAR, ABOVE])
    frequency = share * (band.stop_lower.item() + band.stop_upper.item()) / 2
    real = ms.evaluate("printed.homogenization", **rings, frequency=frequency)
    screen = ms.evaluate("lattice.homogenization", **dipoles, frequency=frequency)
    near, judged = share <= NEAR[-1], (real.status == ms.Status.OK).values & real.chi_dynamic.notnull().values
    fails, flagged = ~real.valid.values, ~screen.valid.values
    if not (judged[near].all() and fails[near].any() and flagged[near].any()):
        return None
    truly, said = share[near & fails], share[near & flagged]
    return {
        "wrong": (fails != flagged)[near].mean(),
        "wrong_close": (fails != flagged)[abs(share - 1) <= 0.05].mean(),
        "caught": flagged[near & fails].mean(),
        "lowest": said[0] / truly[0] - 1,
        "highest": said[-1] / truly[-1] - 1,
        "width": len(truly) * (NEAR[1] - NEAR[0]),
        "width_ratio": len(said) / len(truly),
        "above": (~near & judged).sum(),
        "above_fail": (~near & judged & fails).sum(),
        "above_flagged": (~near & judged & fails & flagged).sum(),
    }


def lines(table: pd.DataFrame) -> dict[str, str]:
    def typical(name: str) -> str:
        return f"{100 * table[name].median():.1f} % ({100 * table[name].quantile(0.9):.1f} %)"

    def shifts(name: str) -> str:
        middle, low, high = (f"{100 * x:+.1f}" for x in table[name].quantile([0.5, 0, 1]))
        return f"{middle} % ({low} to {high})".replace("-", "\N{MINUS SIGN}")

    above = table[["above", "above_fail", "above_flagged"]].sum().astype(int)
    return {
        "Wrong verdicts within ±25 % of the stop band's centre": typical("wrong"),
        "Wrong verdicts within ±5 %": typical("wrong_close"),
        "Share of the invalid frequencies that the dipoles flag": typical("caught"),
        "Lattices in which they flag none of them": f"{(table.caught == 0).sum()} of {len(table)}",
        "Error of the lowest invalid frequency": shifts("lowest"),
        "Error of the highest": shifts("highest"),
        "Width of the real invalid bands together": typical("width"),
        "The dipoles' width over that": f"{table.width_ratio.median():.2f}",
        "From 1.3 to 3 times the centre: samples, invalid ones, and those flagged": ", ".join(
            map(str, above)
        ),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=7)
    parser.add_argument("--count", type=int, default=22, help="lattices of each kind of ring")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ms.PointWarning)
    columns = []
    for kind in ("srr", "bc_srr"):
        rng, found = np.random.default_rng(options.seed), list[dict[str, float]]()
        while len(found) < options.count:
            found += filter(None, [compare(draw(rng, kind))])
        columns.append(lines(pd.DataFrame(found)))
    print("| | `srr` | `bc_srr` |\n|---|---|---|")
    for name in columns[0]:
        print(f"| {name} | {columns[0][name]} | {columns[1][name]} |")


if __name__ == "__main__":
    main()
