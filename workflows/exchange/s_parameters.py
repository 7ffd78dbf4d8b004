"""S-parameters as a file gave them, and what every reader of such files shares."""

import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...physics.numerics.compiled import Booleans, Complexes, Floats
from ...sweeps.errors import InputError, PointWarning

MOST_BYTES = 200 * 2**20
USUAL_REFERENCE = 50.0  # ohms, where a file states none
#: Analysers fill what they did not measure with one value: zero, or -100 dB to -300 dB.
_LARGEST_FILL = 1e-4


class Normalization(NamedTuple):
    """What a file says of the impedances that its S-parameters refer to.

    Attributes:
        reference: In ohms: one for all ports, or one for each.
        modal: It says that they are the ports' own, so that ``reference`` is only nominal.
        solver: The field solver that wrote it. Solvers renormalise an export unless they are told not to.
        plane_waves: It names its ports as those of a periodic cell.
    """

    reference: Floats = np.array([USUAL_REFERENCE])
    modal: bool = False
    solver: str = ""
    plane_waves: bool = False


class SParameters(NamedTuple):
    """``s`` is (frequency, port out, port in), at ascending frequencies in Hz."""

    name: str
    frequency: Floats
    s: Complexes
    normalization: Normalization = Normalization()

    @property
    def ports(self) -> int:
        return self.s.shape[1]

    def measured(self) -> Booleans:
        """For each pair of ports, whether it holds data and not a fill."""
        pairs = np.ndindex(self.ports, self.ports)
        return np.reshape([not _is_fill(self.s[:, i, j]) for i, j in pairs], self.s.shape[1:])


def _is_fill(values: Complexes) -> bool:
    sizes = abs(values[np.isfinite(values)])
    if len(sizes) < 2:  # one value shows no constancy, and that of an opaque slab may be as small as any
        return not sizes.any()
    return bool(sizes.max() <= min(_LARGEST_FILL, sizes.min()) * (1 + 1e-6))


def from_polar(size: Floats, degrees: Floats, decibels: bool) -> Complexes:
    with np.errstate(all="ignore"):
        return np.asarray((10 ** (size / 20) if decibels else size) * np.exp(1j * np.radians(degrees)))


def ascending(frequency: Floats, lines: Sequence[int] | None = None) -> slice | np.ndarray:
    """The index that puts a sweep in order. It may run down, and its segments may share an end."""
    if not len(frequency):
        raise InputError("it holds no S-parameters.")
    direction = -1 if frequency[-1] < frequency[0] and not (frequency[1] > frequency[0]) else 1
    with np.errstate(invalid="ignore"):
        steps = np.r_[1, direction * np.diff(frequency)]
    for wrong, cause in (
        (~((frequency >= 0) & (frequency < np.inf)), "the frequency is negative or not finite."),
        (steps < 0, "the frequencies turn back. Put one sweep in a file."),
    ):
        if wrong.any():
            raise InputError(f"line {lines[int(np.argmax(wrong))]}: {cause}" if lines else cause)
    return slice(None, None, direction) if (steps > 0).all() else np.flatnonzero(steps > 0)[::direction]


def looks_cut(last: str, above: Sequence[str]) -> bool:
    """Whether the number on which a file ends, with no line end, is shorter than those above it.

    Many whole files have no last line end, so that alone proves nothing.
    """
    if not above or last in above:
        return False
    (decimals, exponent), others = _digits(last), [_digits(number) for number in above]
    if exponent:
        return exponent < min((digits for _, digits in others if digits), default=0)
    # Where the numbers have no fixed width, one of full length may lack a few digits by chance.
    slack = 0 if len(set(others)) == 1 and decimals < 12 else 2
    if others[-1][1] and abs(float(last.replace(",", "."))) >= 1 > abs(float(above[-1].replace(",", "."))):
        return True  # it has lost its exponent
    return all(digits for _, digits in others) or decimals < min(count for count, _ in others) - slack


def _digits(number: str) -> tuple[int, int]:
    """How many stand after the decimal mark, and in the exponent."""
    found = re.search(r"(?:[.,](\d*))?(?:[eE][-+]?(\d+))?$", number)
    assert found is not None
    return len(found[1] or ""), len(found[2] or "")


def warn_of_cut(name: str, line: int, last: str) -> None:
    warn(
        name,
        f"line {line}: the file seems to be cut short inside its last number, '{last:.30}', which is not "
        "used. If the file is whole, end that line.",
    )


def warn(name: str, message: str) -> None:
    warnings.warn(f"{name}: {message}", PointWarning, stacklevel=2)
