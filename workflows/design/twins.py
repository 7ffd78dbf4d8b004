"""Which full-wave model stands for the real thing behind a screening model, and with which inputs."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...sweeps.errors import InputError
from ...sweeps.spec.binding import input_names
from ...sweeps.spec.find_model import find_model
from ...sweeps.spec.values import convert_one
from ..caveats import family_of

Inputs = dict[str, Any]

_RINGS = ("srr", "bc_srr")
_LOSS = ("conductivity", "metal_thickness", "substrate_loss_tangent", "max_attenuation")
_FULL_WAVE = ("printed", "pins")
_BY_GEOMETRY = (
    "Sweep real rings (scatterer = 'srr' or 'bc_srr'), or give the geometry to printed.passband directly."
)


class Twin(NamedTuple):
    """A full-wave model's inputs, and in words what the screening model left open."""

    model: str
    inputs: Inputs
    assumed: list[str]


def ring_inputs(values: Mapping[str, Any]) -> Inputs:
    """The ring and board of the ``printed`` models, from a ring scatterer's inputs."""
    kind = str(np.ravel(values["scatterer"])[0])
    if kind not in _RINGS:
        why = "is a resonance without a shape" if kind == "lorentz" else "is not printed on a board"
        raise InputError(f"scatterer = '{kind}' {why}, so it has no full-wave twin. {_BY_GEOMETRY}")
    radius, width, gap = (values[name] for name in ("ring_radius", "strip_width", "ring_gap"))
    found = {"ring": kind, "strip_width": width}
    found |= {
        name: values[name] for name in ("substrate_eps", "substrate_thickness", *_LOSS) if name in values
    }
    if kind == "srr":
        return found | {"ring_size": 2 * (radius + 2 * width + gap), "ring_gap": gap}
    return found | {"ring_size": 2 * radius + width, "substrate_thickness": gap}


def _guide(values: Mapping[str, Any]) -> Inputs:
    rings, (a, b, c) = ring_inputs(values), (values[name] for name in "abc")
    loading = np.asarray(values["loading"], str)
    if np.char.startswith(loading, "electric").any():
        raise InputError("a ring needs a magnetic loading. Leave out the electric ones.")
    axial = loading == "magnetic_longitudinal"
    cell = {"a": np.where(axial, c, a), "b": np.where(axial, a, b), "c": np.where(axial, b, c)}
    return {"setting": np.where(axial, "axial_guide", "guide"), **cell, **rings}


def _lattice(values: Mapping[str, Any]) -> Inputs:
    return {"setting": "lattice", **{name: values[name] for name in "abc"}, **ring_inputs(values)}


def _pins(values: Mapping[str, Any]) -> Inputs:
    if "kp" in values:
        raise InputError(
            "kp does not tell the pins' period and radius. Sweep a and wire_radius in its place."
        )
    if np.any(np.abs(np.sin(values["theta"])) > 1e-9):
        raise InputError("tilted wires have no full-wave twin. Keep to upright pins, with theta = 0.")
    if np.any(np.asarray(values["cell"]) != "rectangular") or not np.allclose(
        values["a"], values["b"], atol=0
    ):
        raise InputError("pins.stopband has a square lattice only. Keep to a rectangular cell with b = a.")
    return {
        name: values[name]
        for name in ("a", "thickness", "wire_radius", "cover_gap", "eps_host")
        if name in values
    }


_TWINS: dict[str, tuple[str, Callable[[Mapping[str, Any]], Inputs]]] = {
    "waveguide.passband": ("printed.passband", _guide),
    "lattice.passband": ("printed.passband", _lattice),
    "slab.cutoff": ("pins.stopband", _pins),
}
_CHOICES = {
    "shape": "circular rings",
    "split_width": "splits one strip wide",
    "split_axis": "splits on y",
    "pin_width": "round pins",
}


def check_twin(ds: xr.Dataset) -> str:
    """The dataset's model, or else an error that says why it has no twin and what to use."""
    name, family = str(ds.attrs.get("model", "")), family_of(ds.attrs)
    if family and name in _TWINS:
        return name
    related = [other for other in _TWINS if other.startswith(f"{family}.")]
    if family in _FULL_WAVE:
        raise InputError(f"{name} is a full-wave model already. Use `query` for its best designs.")
    if related:
        raise InputError(
            f"{name} has no full-wave twin. Sweep these designs with {related[0]}, and confirm that."
        )
    if family == "wire_srr":
        raise InputError(
            f"{name} has round wires that stand free between the rings, which no full-wave model has. "
            "For strips on the rings' board, use printed.passband with setting = 'lattice' and "
            "wire_width = 4 wire_radius."
        )
    raise InputError(
        f"{name or 'the dataset'} has no full-wave twin. Those that have are {', '.join(_TWINS)}."
    )


def twin_of(model: str, values: Mapping[str, Any], changes: Mapping[str, Any]) -> Twin:
    """The twin of designs with these inputs. ``changes`` replace inputs of theirs, or set the twin's own."""
    name, translate = _TWINS[model]
    screen, full = find_model(model), find_model(name)
    values, own = dict(values), Inputs()
    for typed, key in input_names(full, changes).items():
        key = input_names(screen, [key])[key]
        record = screen.input(key) if key in values else full.input(key)
        if record is None or key == "setting":
            settable = [item.name for item in full.inputs if item.name != "setting"]
            raise InputError(f"'{typed}' cannot be set. {name} has {', '.join(settable)}.")
        (values if key in values else own)[key] = convert_one(changes[typed], record)
    inputs = translate(values) | own
    for item in full.inputs:  # what a change has made needless
        other_ring = item.only_with and str(inputs.get(item.only_with[0])) not in item.only_with[1]
        if item.name not in own and (other_ring or item.instead_of in own):
            inputs.pop(item.name, None)
    assumed = [text for key, text in _CHOICES.items() if full.input(key) and key not in own]
    if "ring" in inputs and "substrate_eps" in inputs:
        assumed.insert(0, "a centred board that spans the cell")
        if "substrate_thickness" not in inputs:
            raise InputError(
                "the sweep took the board for endlessly thick, and a real one is not. Give its thickness: "
                "--set substrate_thickness=1.6mm (substrate_thickness=... in Python)."
            )
    return Twin(name, inputs, assumed)
