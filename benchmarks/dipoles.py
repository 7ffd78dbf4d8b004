"""The dipole models against full wave, on seeded real rings: the table of docs/validation.md.

    python benchmarks/dipoles.py [--seed N] [--count N] [--split-axis z] [--copper MICROMETRES]

The exit status is 1 if, for a model and a kind of ring, under 95 % of the `ok` designs are within the errors
that `ok` promises.
"""

import argparse
import itertools
import sys
from pathlib import Path

import pandas as pd

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from ring_designs import CASES, KINDS, POPULATIONS, compare, rings, with_copper

from metasweep.physics.scatterers.device import LOSS_EXCESS

_PROMISE = 0.95


def _spread(errors: pd.Series) -> str:
    """The range of all but the extreme 2.5 % at each end."""
    ends = (f"{end:+.1f}" if round(end, 1) else "0.0" for end in 100 * errors.quantile([0.025, 0.975]))
    return " to ".join(ends).replace("-", "\N{MINUS SIGN}") + " %"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=7)
    parser.add_argument("--count", type=int, default=500, help="of each kind of ring in each population")
    parser.add_argument("--split-axis", choices="yz", default="y")
    parser.add_argument(
        "--copper", type=float, help="its thickness in um; adds loss, and a table of its errors"
    )
    options = parser.parse_args()

    print("| Model | Ring | Designs | `ok` | Good | Worst population | Centre | Width | Kept |")
    print("|---" * 9 + "|")
    kept, losses = True, []
    for case, kind in itertools.product(CASES, KINDS):
        drawn = {name: rings(name, kind, options.seed, options.count) for name in POPULATIONS}
        if options.copper:
            drawn = {name: with_copper(x, options.copper * 1e-6) for name, x in drawn.items()}
        table = pd.concat(
            {name: compare(case, kind, x, split_axis=options.split_axis) for name, x in drawn.items()}
        )
        ok = table[table.ok]
        kept &= ok.good.mean() >= _PROMISE
        counts = ok.groupby(level=0).good.agg(["sum", "size", "mean"]).sort_values(["mean", "size"])
        worst = "{sum:.0f} of {size:.0f}".format(**counts.iloc[0])
        cells = (
            f"`{case}`",
            f"`{kind}`",
            f"{len(table):,}",
            f"{len(ok):,}",
            f"{100 * ok.good.mean():.1f} %",
            worst,
        )
        errors = (_spread(ok.centre), _spread(ok.width), f"{100 * table.ok[table.good].mean():.0f} %")
        print(f"| {' | '.join((*cells, *errors))} |", flush=True)
        if "loss" in ok:
            low, middle, high, worst = ok.loss.quantile([0.025, 0.5, 0.975, 1.0])
            ratios = f"{middle:.2f} | {low:.2f} to {high:.2f} | {worst:.2f} | {(ok.loss > LOSS_EXCESS).sum()}"
            losses.append(f"| `{case}` | `{kind}` | {_spread(ok.quality - 1)} | {ratios} |")
    if losses:
        print(
            f"\n| Model | Ring | Q | Attenuation, median | Range | Greatest | Over {LOSS_EXCESS} |",
            "|---" * 7 + "|",
            *losses,
            sep="\n",
        )
    return int(not kept)


if __name__ == "__main__":
    sys.exit(main())
