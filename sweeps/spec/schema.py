"""The shape of a spec's tables, and plain messages for a table of the wrong shape."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

import pydantic
from pydantic import BeforeValidator, Field

from ..errors import InputError, suggest
from . import caps
from .text import choose, fold


def _whole(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError("it must be a whole number.")
    return value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Count = Annotated[int, BeforeValidator(_whole), Field(ge=1, le=caps.AXIS_LENGTH)]


class Section(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", frozen=True)


class Document(Section):
    model: Any
    title: str = ""
    where: str = ""
    inputs: dict[str, Any] = Field(default_factory=dict)
    table: dict[str, Any] | None = None
    sample: dict[str, Any] | None = None


class Range(Section):
    start: Any
    stop: Any
    num: Count | None = None
    step: Any = None
    log: bool = False


class Bounds(Section):
    min: Any
    max: Any
    log: bool = False


class Normal(Section):
    mean: Any
    std: Any


class Formula(Section):
    expr: str


class Table(Section):
    path: Annotated[str, BeforeValidator(str)]
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    units: Annotated[dict[str, str] | list[str], BeforeValidator(_listed)] = Field(default_factory=list)
    keep: Annotated[list[str], BeforeValidator(_listed)] = Field(default_factory=list)
    others: Annotated[str, BeforeValidator(lambda way: choose(way, ("keep", "drop"), "choices"))] = ""


class Sample(Section):
    method: Annotated[str, BeforeValidator(lambda m: choose(m, ("sobol", "latin", "random"), "methods"))] = (
        "sobol"
    )
    num: Count
    seed: Annotated[int, Field(ge=0)] = 0


S = TypeVar("S", bound=pydantic.BaseModel)

_MENDS = {
    "greater_than_equal": "it must be at least {ge}, or there is nothing to compute.",
    "less_than_equal": "it is past the limit of {le:,}. Use fewer values, or split them over two axes.",
    "dict_type": "it must be a table of keys, under a heading in square brackets.",
    "string_type": "it must be text in quotes.",
    "int_from_float": "it must be a whole number.",
    "int_parsing": "it must be a whole number.",
    "bool_parsing": "it must be true or false.",
}


def read_section(schema: type[S], table: Mapping[str, Any]) -> S:
    """Validate a table, whose keys may be in any letter case."""
    folded: dict[str, Any] = {}
    for key, value in table.items():
        if fold(str(key)) in folded:
            raise InputError(f"the key '{key}' is given twice, as letter case does not count. Remove one.")
        folded[fold(str(key))] = value
    try:
        return schema.model_validate(folded)
    except pydantic.ValidationError as failure:
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    key = ".".join(map(str, error["loc"]))
    if error["type"] == "extra_forbidden":
        hint = suggest(key, schema.model_fields, "keys")
        belongs = " Inputs go under [inputs]." if schema is Document and not hint.startswith("Did") else ""
        if key in ("unit", "units", "values") and schema in (Range, Bounds, Normal):
            hint = 'Each value carries its unit: { start = "1 mm", ... }, or a list ["1 mm", "2 mm"].'
        raise InputError(f"'{key}' is not a key here. {hint}{belongs}")
    if error["type"] == "missing":
        raise InputError(f"the key '{key}' is missing. Add it.")
    mend = _MENDS.get(error["type"], "").format(**error.get("ctx", {}))
    raise InputError(f"{key}: {mend or error['msg'].removeprefix('Value error, ').rstrip('.') + '.'}")
