"""Matching given names to a model's inputs: which exist, which are missing, and their defaults."""

from collections.abc import Iterable, Mapping

from ...physics.other_names import advice_on
from ...physics.record import Input, Model
from ..errors import InputError, about, suggest
from ..space.space import Variable
from . import caps
from .other_models import is_missing_effect, who_takes
from .text import match
from .values import convert, is_bare


def input_names(model: Model, typed: Iterable[str]) -> dict[str, str]:
    """For each typed name, the model's own spelling of it. Other names stay as they are."""
    spelled: dict[str, str] = {}
    for name in typed:
        proper = match(name, [item.name for item in model.inputs]) or name
        twin = match(proper, spelled.values())
        if twin is not None:
            first = next(key for key, value in spelled.items() if value == twin)
            raise InputError(f"'{first}' and '{name}' are the same name, as letter case does not count.")
        spelled[name] = proper
    return spelled


def unknown_input(name: str, model: Model, extra: str = "") -> InputError:
    if match(name, [item.name for item in model.outputs]):
        extra = ", but one of its outputs"
    hint = suggest(name, [item.name for item in model.inputs], "inputs")
    if model.device and (assumed := match(name, model.device.left_out)):
        hint = model.device.left_out[assumed]
    elif advice := advice_on(name, model):
        hint = advice
    elif elsewhere := who_takes(name, model):
        hint = elsewhere if is_missing_effect(name, model) else f"{elsewhere} {hint}"
    return InputError(f"'{name}' is not an input of {model.name}{extra}. {hint}")


def given_variable(name: str, given: object, dims: tuple[str, ...], model: Model) -> Variable:
    """A variable from typed values, which have one axis for each of ``dims``."""
    record = model.input(name)
    values, unit = convert(given, record)
    if values.ndim != len(dims):
        raise InputError("give one value, or a flat list of values.")
    return Variable(
        name, unit, record.long_name if record else name, dims, values, bare=bool(unit) and is_bare(given)
    )


def complete(
    model: Model, given: Mapping[str, Variable | None]
) -> tuple[dict[str, Variable], dict[str, str]]:
    """Check the set of given inputs (None for a derived one), and say what fills the gaps.

    Returns the defaults, and for inputs that default to another input, that input's name.
    """
    defaults: dict[str, Variable] = {}
    copies: dict[str, str] = {}
    for item in model.inputs:
        if item.name not in given and item.default is not None:
            with about(f"the default of {item.name}"):
                defaults[item.name] = given_variable(item.name, item.default, (), model)
        variable = given.get(item.name)
        if model.is_fixed(item) and item.name in given and (variable is None or variable.dims):
            raise InputError(f"{item.name}: it cannot be swept or derived. Run one sweep for each value.")
        size = variable or defaults.get(item.name)
        if size and model.sizes_a_dimension(item) and not 1 <= size.values <= caps.DIMENSION_LENGTH:
            raise InputError(f"{item.name}: it must be one whole number from 1 to {caps.DIMENSION_LENGTH}.")
    missing, undecided = [], False
    for item in model.inputs:
        chooser = {**defaults, **given}.get(item.only_with[0]) if item.only_with else None
        if item.only_with and chooser is None and not (item.instead_of and item.instead_of in given):
            undecided = True  # the option itself is missing, and is reported below
        elif (absence := _why_absent(item, given, chooser)) is not None:
            defaults.pop(item.name, None)
            if item.name in given:
                mend = advice_on(item.name, model) or "Remove one of the two."
                raise InputError(f"{item.name}: {absence}. {mend}")
        elif item.only_if and not any(name in given for name in item.only_if):
            defaults.pop(item.name, None)
            if item.name in given:
                others = [name for name in item.only_if if model.input(name)]
                raise InputError(f"{item.name}: it has no effect without {' or '.join(others)}.")
        elif item.name in given:
            with about(item.name):
                partner = model.input(item.needs or "")
                if partner and partner.name not in given and not _why_absent(partner, {}, chooser):
                    raise InputError(f"it needs {item.needs} as well. Give both, or neither.")
        elif item.default_from:
            copies[item.name] = item.default_from
        elif item.default is None and not item.optional:
            missing.append(item)
    if missing:
        more = " Further inputs depend on the option." if undecided else ""
        raise InputError(f"{model.name} also needs {'; '.join(map(_wanted, missing))}.{more}")
    return defaults, copies


def _why_absent(item: Input, given: Mapping[str, object], chooser: Variable | None) -> str | None:
    if item.instead_of and item.instead_of in given:
        return f"it cannot be given together with {item.instead_of}"
    if item.only_with and chooser is not None and str(chooser.values) not in item.only_with[1]:
        return f"it belongs to {chooser.name} = {' or '.join(item.only_with[1])}, not to '{chooser.values}'"
    return None


def _wanted(item: Input) -> str:
    details = ", ".join(item.options) or item.long_name + (
        "" if item.unit in ("", "1") else f", in {item.unit}"
    )
    return f"{item.name} ({details}{f', unless {item.instead_of} is given' if item.instead_of else ''})"
