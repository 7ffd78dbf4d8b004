"""What a reader must know before trusting a dataset's numbers."""

from collections.abc import Container, Mapping
from typing import Any

import xarray as xr

from ..physics.catalog import built_in, screens_beside
from ..physics.record import Model


def _built_in(attrs: Mapping[Any, Any]) -> Model | None:
    return None if attrs.get("model_source") else built_in(str(attrs.get("model", "")))


def record_of(ds: xr.Dataset) -> Model | None:
    """Today's record of the built-in model that a dataset is of."""
    return _built_in(ds.attrs)


def accuracy_of(ds: xr.Dataset, *names: str) -> float:
    """The greatest `Output.accuracy` of those outputs. The record comes first, as an old store has none."""
    if record := record_of(ds):
        return max((item.accuracy for item in record.outputs if item.name in names), default=0.0)
    return max((float(ds[name].attrs.get("accuracy", 0)) for name in names if name in ds), default=0.0)


def screen_note(attrs: Mapping[Any, Any], variables: Container[Any]) -> str:
    """The line that goes with results that are only a screen of real devices, or nothing."""
    model = _built_in(attrs)
    if not (model and model.device and (start := model.device.screen_note(variables))):
        return ""
    if model.full_wave:
        return f"{start}: `metasweep confirm` recomputes the best by full wave."
    if screens := screens_beside(model):
        return f"{start}: `metasweep confirm` on a sweep of {screens[0].name} gives the full-wave band."
    return f"{start}. `metasweep confirm` has no twin for them. {model.device.no_full_wave}"


def model_notes(attrs: Mapping[Any, Any], variables: Container[Any]) -> list[str]:
    """The lines on what a model leaves out of a sweep with those variables."""
    model = _built_in(attrs)
    loss = model.device.loss_note(variables) if model and model.device else ""
    return [line for line in (screen_note(attrs, variables), loss) if line]


def loss_excess(ds: xr.Dataset) -> float:
    """Up to how many times the real attenuation a dataset's is: 1, unless it is only a screen."""
    model = record_of(ds)
    return model.device.loss_excess if model and model.device and model.device.screen_note(ds.coords) else 1.0


def correction_note(ds: xr.Dataset) -> str:
    """The line that goes with results of a built-in model that has been corrected since, or nothing."""
    model, revision = record_of(ds), ds.attrs.get("model_revision")
    if model is None or revision is None or not (corrected := model.corrected_since(int(revision))):
        return ""
    return f"These results are of revision {revision} of {model.name}. Corrected since: {corrected}."


def caveats(ds: xr.Dataset) -> list[str]:
    return [line for line in (correction_note(ds), *model_notes(ds.attrs, ds.coords)) if line]
