"""What to tell a user who gives a model an input that belongs to other built-in models."""

import contextlib
from collections.abc import Iterator

from ...physics.catalog import models
from ...physics.record import Input, Model
from ..errors import InputError, NotRealError
from .text import match

_MOST_NAMED = 3


def _takers(name: str, model: Model) -> list[tuple[Model, Input]]:
    """The built-in models that take the input: those of this one's family first, then the most alike."""
    if model.source or model.input(name):  # a user's own names mean what the user says
        return []
    own = {item.name for item in model.inputs}

    def distance(other: Model) -> tuple[bool, bool, int]:
        names = {item.name for item in other.inputs}
        foreign = other.name.partition(".")[0] != model.name.partition(".")[0]
        return foreign, ("frequency" in own) != ("frequency" in names), len(own ^ names)

    return [
        (other, item)
        for other in sorted(models().values(), key=distance)
        for item in other.inputs
        if match(name, [item.name])
    ]


def who_takes(name: str, model: Model) -> str:
    """A sentence that names the models that take an input which this one lacks, or nothing."""
    names = [other.name for other, _ in _takers(name, model)]
    family = [other for other in names if other.partition(".")[0] == model.name.partition(".")[0]]
    if not names:
        return ""
    best, *more = (family or names)[:_MOST_NAMED]
    return f"{best} takes it" + (f" (see also {' and '.join(more)})." if more else ".")


def is_missing_effect(name: str, model: Model) -> bool:
    """Whether the name turns on an effect in other models, such as loss, that this one would leave out.

    Nobody gives such a name as a mere remark, so passing over it would answer another question. An input
    that is an output too, such as the frequency, is one of two ways to say the same thing, and no effect.
    """
    return not match(name, model.output_names) and any(
        item.name in output.only_if or item.needs in output.only_if
        for other, item in _takers(name, model)
        if not other.is_either_or(item.name)
        for output in other.outputs
    )


@contextlib.contextmanager
def explaining_complex(model: Model) -> Iterator[None]:
    """Turn the refusal of a complex permittivity into the real value and the loss tangent to type."""
    try:
        yield
    except NotRealError as error:
        candidates = [model, *([] if model.source else models().values())]
        tangents = (item for other in candidates for item in other.inputs if item.needs == error.name)
        tangent = next((item.name for item in tangents if item.name.endswith("loss_tangent")), None)
        if tangent is None:
            raise InputError(f"{error} {error.mend}") from None
        if (value := error.value) is not None and value.real > 0:
            typed = f"{error.name} = {value.real:.12g} and {tangent} = {abs(value.imag) / value.real:.6g}"
        else:
            typed = f"its real part, and {tangent} = the imaginary part's size over the real part"
        elsewhere = who_takes(tangent, model)
        lacking = f" But {model.name} has no {tangent}: {elsewhere}" if elsewhere else ""
        raise InputError(f"{error} Give {typed}.{lacking}") from None
