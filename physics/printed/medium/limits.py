"""Where the medium models hold, besides the limits that all printed models share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...numerics.compiled import Floats
from ...propagation.records import SAMPLE_LIMITS
from ...quantities import exceeds
from ...record import Limit, Status
from .chain import LEAST_END
from .condensed import NEAR_BRAGG
from .reduction import RANGE
from .solve import LEAST_PHASE
from .waves import OPAQUE

#: The cross-section, in squares of c. The boards have about 16 slow modes in each.
_WIDEST, _LARGEST = 10.0, 25.0
_WIDEST_FEED = 30.0  # times a. The polynomials across its rim then still follow a single-mode feed
_ON_RIM = 1.001  # of the zone: a boundary that is typed to four digits lies within it


def _invalid(name: str, message: str, when: Callable[..., Any] | None = None) -> Limit:
    return Limit(name, Status.INVALID, message, when)


def _doubtful(name: str, message: str, when: Callable[..., Any] | None = None) -> Limit:
    return Limit(name, Status.OUTSIDE_VALIDITY, message, when)


def _beyond_zone(a: Floats, b: Floats, c: Floats, qx: Floats, qy: Floats, qz: Floats) -> Any:
    return np.maximum(abs(qx * a), np.maximum(abs(qy * b), abs(qz * c))) > np.pi * _ON_RIM


def _ring_near_end(c: Floats, ring_size: Floats, board_margin: Floats) -> Any:
    return exceeds(LEAST_END * c, (c - ring_size) / 2 + board_margin)


SHARED = (
    _invalid(
        "wide_cell",
        f"a is over {_WIDEST:g} times c, or a b over {_LARGEST:g} c^2: too many modes between the boards",
        lambda a, b, c: exceeds(a, _WIDEST * c) | exceeds(a * b, _LARGEST * c * c),
    ),
    _invalid(
        "frequency_too_low",
        f"k max(a, b, c) is under {LEAST_PHASE:g}, where rounding hides the rings' inductance",
    ),
    _doubtful(
        "beyond_basis",
        f"the frequency is over {RANGE:g} times f0, which the rings' currents were not chosen for",
    ),
)
TOO_HIGH = _invalid(
    "frequency_too_high", "the bare boards reach their Bragg frequency: k max(a, b, c) sqrt(mean eps) >= pi"
)
TOO_HIGH_ALONG_Z = _invalid(
    "frequency_too_high",
    "the bare boards reflect, or carry a second mode: "
    "k max(a/2, b, c) sqrt(mean eps) >= pi, with b/2 in a lattice",
)
BEYOND_ZONE = _invalid("beyond_zone", "the wave vector lies outside the first zone", _beyond_zone)
WIRE_DRIVES_RING = _doubtful(
    "wire_drives_ring",
    "with splits on z the wire drives the ring, so the local medium can be 50 % off: use printed.propagation",
    lambda wire_width, split_axis: wire_width is not None and split_axis == "z",
)
VERDICT = (
    _invalid(
        "wire_in_verdict",
        "a lattice with wires is never local along them: use printed.medium for waves across them",
        lambda wire_width: wire_width is not None,
    ),
    _doubtful(
        "near_bragg", f"above {NEAR_BRAGG:g} of the Bragg frequency the contour errors can be off by 0.04"
    ),
)
WAVE = (
    Limit("mode_at_cutoff", Status.SINGULAR, "a mode of the boards or the feeds is exactly at its cut-off"),
    _doubtful("opaque_cell", f"the wave decays by over {OPAQUE:g} nepers a cell, so q is only rough"),
)
SAMPLE = (
    _invalid(
        "wire_on_the_end",
        "the wire between broadside rings lies on the cell's face, where the boards are cut",
        lambda ring, wire_width: ring == "bc_srr" and wire_width is not None,
    ),
    _invalid("negative_margin", "board_margin is negative", lambda board_margin: board_margin < 0),
    _invalid(
        "narrow_feed",
        "feed_width is less than a",
        lambda a, feed_width: feed_width is not None and exceeds(a, feed_width),
    ),
    _invalid(
        "wide_feed",
        f"feed_width is over {_WIDEST_FEED:g} times a",
        lambda a, feed_width: feed_width is not None and exceeds(feed_width, _WIDEST_FEED * a),
    ),
    _invalid("feed_cut_off", "the feeds are cut off at this frequency: raise eps_feed or feed_width"),
    *(limit for limit in SAMPLE_LIMITS if limit.name in ("cell_count", "opaque_sample")),
    _doubtful(
        "ring_near_end",
        f"under {LEAST_END:g} c of board lies beyond the outer ring: raise board_margin",
        _ring_near_end,
    ),
    _doubtful(
        "overmoded_feed",
        "a second mode can leave through the feeds: S is right, and converted is the power that does",
    ),
)
