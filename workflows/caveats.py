"""What a reader must know before trusting a dataset's numbers."""

from collections.abc import Container, Mapping
from typing import Any

import xarray as xr

from ..physics.catalog import built_in
from ..physics.record import Model


def family_of(attrs: Mapping[Any, Any]) -> str:
    """The first word of a built-in model's name, or nothing for a user's own."""
    return "" if attrs.get("model_source") else str(attrs.get("model", "")).partition(".")[0]


def record_of(ds: xr.Dataset) -> Model | None:
    """Today's record of the built-in model that a dataset is of."""
    return built_in(ds.attrs["model"]) if family_of(ds.attrs) else None


def accuracy_of(ds: xr.Dataset, *names: str) -> float:
    """The greatest `Output.accuracy` of those outputs. The record comes first, as an old store has none."""
    if record := record_of(ds):
        return max((item.accuracy for item in record.outputs if item.name in names), default=0.0)
    return max((float(ds[name].attrs.get("accuracy", 0)) for name in names if name in ds), default=0.0)


def screen_note(attrs: Mapping[Any, Any], variables: Container[Any]) -> str:
    """The line that goes with dipole results for real rings, or nothing."""
    family = family_of(attrs)
    if family in ("", "scatterer") or "ring_radius" not in variables:
        return ""
    start = "These results take each ring for a point dipole, so they are a screen"
    if family not in ("waveguide", "lattice"):
        return f"{start}. `metasweep confirm` has no twin for them; check a design with printed.passband."
    if attrs["model"].endswith(".passband"):
        return f"{start}: `metasweep confirm` recomputes the best by full wave."
    return f"{start}: `metasweep confirm` on a sweep of {family}.passband gives the full-wave band."


def correction_note(ds: xr.Dataset) -> str:
    """The line that goes with results of a built-in model that has been corrected since, or nothing."""
    model, revision = record_of(ds), ds.attrs.get("model_revision")
    if model is None or revision is None or not (corrected := model.corrected_since(int(revision))):
        return ""
    return f"These results are of revision {revision} of {model.name}. Corrected since: {corrected}."


def caveats(ds: xr.Dataset) -> list[str]:
    return [line for line in (correction_note(ds), screen_note(ds.attrs, ds.coords)) if line]
