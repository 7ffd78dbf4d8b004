"""Which full-wave model stands for the real thing behind a screening model, and with which inputs."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import xarray as xr

from ...physics.catalog import models, screens_beside
from ...physics.device import DesignError, FullWaveModel, Inputs
from ...physics.record import Model
from ...sweeps.errors import InputError
from ...sweeps.spec.binding import input_names
from ...sweeps.spec.find_model import find_model
from ...sweeps.spec.values import convert_one
from ..caveats import record_of


class FullWaveDesigns(NamedTuple):
    """A full-wave model with its inputs, and in words what the screening model left open."""

    model: Model
    inputs: Inputs
    assumed: list[str]


@contextlib.contextmanager
def design_errors_as_input_errors() -> Iterator[None]:
    try:
        yield
    except DesignError as error:
        raise InputError(str(error)) from None


def find_full_wave(ds: xr.Dataset) -> tuple[Model, FullWaveModel]:
    """The dataset's model and its full-wave one, or else an error that says why it has none."""
    name, model = ds.attrs.get("model") or "the dataset", record_of(ds)
    if model and model.full_wave:
        return model, model.full_wave
    if model and model.device and model.device.is_full_wave:
        raise InputError(f"{name} is a full-wave model already. Use `query` for its best designs.")
    if model and (screens := screens_beside(model)):
        advice = f"Sweep these designs with {screens[0].name}, and confirm that."
    elif model and model.device and model.device.no_full_wave:
        advice = model.device.no_full_wave
    else:
        advice = f"Those that have are {', '.join(one.name for one in models().values() if one.full_wave)}."
    raise InputError(f"{name} has no full-wave twin. {advice}")


def full_wave_designs(
    screen: Model, full_wave: FullWaveModel, values: Mapping[str, Any], changes: Mapping[str, Any]
) -> FullWaveDesigns:
    """The screen's designs as full-wave ones. ``changes`` replace their inputs, or set that model's own."""
    full = find_model(full_wave.name)
    values, own = dict(values), Inputs()
    for typed, key in input_names(full, changes).items():
        key = input_names(screen, [key])[key]
        record = screen.input(key) if key in values else full.input(key)
        if record is None or key in full_wave.fixed:
            settable = [item.name for item in full.inputs if item.name not in full_wave.fixed]
            raise InputError(f"'{typed}' cannot be set. {full.name} has {', '.join(settable)}.")
        (values if key in values else own)[key] = convert_one(changes[typed], record)
    with design_errors_as_input_errors():
        inputs = full_wave.inputs(values) | own
        for item in full.inputs:  # what a change has made needless
            other_option = item.only_with and str(inputs.get(item.only_with[0])) not in item.only_with[1]
            if item.name not in own and (other_option or item.instead_of in own):
                inputs.pop(item.name, None)
        return FullWaveDesigns(full, inputs, full_wave.assumed(inputs, own))
