"""How far the status of `retrieve` can be trusted, on seeded slabs with noise and a calibration's residue."""

import os
import sys
from collections.abc import Iterator

from measure import HERE, Row

sys.path.append(str(HERE.parent / "tests" / "support"))
from measured_slabs import KINDS, case, tally

SLABS = 2000


def rows() -> Iterator[Row]:
    seed = int(os.environ.get("METASWEEP_SEED", "2024"))  # none of the method's constants was set on this one
    counts = dict.fromkeys(KINDS, 0)
    for number in range(SLABS):
        one = case(seed, number)
        counts[one.kind] += tally(one)
    for kind, (ok, wrong, well, well_and_ok) in {**counts, "all": sum(counts.values())}.items():
        is_all = kind == "all"
        yield Row(
            f"{kind.capitalize()} slabs: ok points over 25 % wrong, and well-conditioned points that are ok",
            f"{100 * wrong / ok:.3f} % of {ok:,}, and {100 * well_and_ok / well:.1f} % of {well:,}",
            "under 0.1 %, and over 80 %" * is_all,
            wrong < 0.001 * ok and well_and_ok > 0.8 * well if is_all else None,
        )
