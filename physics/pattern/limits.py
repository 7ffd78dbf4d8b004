"""Why a point of a pattern may have no result, or a doubtful one."""

import contextlib
from collections.abc import Iterator

from ..record import Limit, Status
from ..structure import StructureError

#: The most unknowns of a design. Without symmetry that many take about ten seconds and 1 GB.
MOST_UNKNOWNS = 5000
#: The narrowest strip or gap that the mesh resolves, in units of the cell's size.
FINEST = 1e-3
#: The least size of the cell in wavelengths. At 3e-7 the results were still right, and at 3e-8 not.
SMALLEST_CELL = 1e-6
#: The largest wavenumber in any layer, over that of the last exact harmonic, that has been compared.
HIGHEST_COMPARED = 1 / 2.7
#: The thickest metal that has been compared, over the narrowest strip, gap or layer beside it.
THICKEST = 0.35
#: The range of `refinement`. Below it a circle is no longer round; above it no pattern is small enough.
REFINEMENTS = (0.5, 8.0)
#: The most oblong cell. In a narrower one a triangle would reach from side to side.
MOST_OBLONG = 30.0


def _invalid(name: str, message: str) -> Limit:
    return Limit(name, Status.INVALID, message)


def _doubtful(name: str, message: str) -> Limit:
    return Limit(name, Status.OUTSIDE_VALIDITY, message)


BAD_CELL = _invalid("flat_cell", f"the cell is flat, or over {MOST_OBLONG:g} times as long as it is wide")
BAD_REFINEMENT = _invalid("refinement_range", "refinement is not from {:g} to {:g}".format(*REFINEMENTS))
BAD_ENTRY = _invalid("impossible_entry", "the entries of the stack, or the keys of one, do not fit together")
BAD_SHAPE = _invalid("impossible_shape", "a shape's dimensions contradict each other")
CROSSING = _invalid("crossed_polygon", "a polygon crosses itself")
FAR_SHAPE = _invalid("far_from_cell", "a shape or a load lies several cells from the origin")
LOOSE_LOAD = _invalid("loose_load", "a load does not bridge a gap from one edge of the metal to another")
TOO_LARGE = _invalid("mesh_too_large", f"the mesh has over {MOST_UNKNOWNS:,} unknowns")
NO_METAL = _invalid("no_metal", "a sheet has no metal")
POINT_CONTACT = _invalid("point_contact", "metal touches only at a point: overlap it, or leave a gap")
OPEN_MESH = Limit("mesh_failed", Status.FAILED, "the mesh does not close: change a dimension slightly")

#: What a design can be refused for before it is solved. The first are slips in what was typed.
MISTAKES = (BAD_CELL, BAD_REFINEMENT, BAD_ENTRY, BAD_SHAPE, CROSSING, FAR_SHAPE, LOOSE_LOAD, TOO_LARGE)
DESIGN_LIMITS = (*MISTAKES, NO_METAL, POINT_CONTACT, OPEN_MESH)

GRAZING = _invalid("grazing_incidence", "incidence_angle is 90 degrees or more")
TOO_LOW = _invalid("frequency_too_low", f"the cell is under {SMALLEST_CELL:g} wavelengths across")
TOO_HIGH = _invalid("frequency_too_high", "the cell is over 6 wavelengths across, in its densest medium")
LARGE_CELL = _doubtful(
    "large_cell", "the cell is over 2.2 wavelengths across, in its densest medium: raise refinement"
)
GRATING_LOBE = _doubtful(
    "grating_lobe", "a grating lobe leaves the board: S is right, but absorption includes that power"
)
TOTAL_REFLECTION = _doubtful(
    "total_reflection", "the wave does not propagate behind the board, so only s11 and s11_cross are waves"
)
FINE_FEATURE = _doubtful("fine_feature", f"a strip or a gap is narrower than {FINEST:g} of the cell")
THICK_METAL = _doubtful(
    "thick_metal", f"the metal is thicker than {THICKEST:g} of the narrowest strip, gap or layer beside it"
)
PENETRATED_METAL = _doubtful(
    "penetrated_metal",
    "the metal is thick enough to matter, but under three skin depths, so the field enters it",
)

LIMITS = (
    *DESIGN_LIMITS,
    *(GRAZING, TOO_LOW, TOO_HIGH),
    *(LARGE_CELL, FINE_FEATURE, TOTAL_REFLECTION, GRATING_LOBE, THICK_METAL, PENETRATED_METAL),
)


class BuildError(StructureError):
    """A design meets a limit. The message says where, and what to change."""

    def __init__(self, limit: Limit, message: str = "") -> None:
        super().__init__(message or f"{limit.message}.")
        self.limit = limit


@contextlib.contextmanager
def within(place: str) -> Iterator[None]:
    """Put the entry or the key at fault in front of a `StructureError` raised inside."""
    try:
        yield
    except StructureError as error:
        error.args = (f"{place}: {error}",)
        raise


def millimetres(value: complex) -> str:
    """A length, or a point x + jy, for a message."""
    if isinstance(value, complex):
        return f"[{round(value.real * 1e3, 7) + 0:.5g} mm, {round(value.imag * 1e3, 7) + 0:.5g} mm]"
    return f"{value * 1e3:.5g} mm"
