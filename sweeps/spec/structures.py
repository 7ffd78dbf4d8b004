"""Reading an input that is a structure against its form, and checking its expressions."""

import contextlib
import json
import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...physics.record import Input, Model
from ...physics.structure import (
    File,
    Flag,
    Form,
    ListOf,
    Number,
    OneOf,
    Pair,
    StructureError,
    Table,
    UnitName,
)
from ..errors import InputError, about, suggest
from ..space.space import Variable
from ..space.structure import Structure, Term
from . import caps
from .checking import Kind
from .expression import Expression, names_in
from .quantities import format_quantity, parse_quantity
from .text import choose, fold, user_path
from .units import NO_DIMENSIONS, describe, parse_unit, require
from .values import convert, is_bare, outside_domain

_SAME = 1e-11  # numbers that differ by less than this share are the same, as coordinates are


def read_structures(
    model: Model, entries: Mapping[str, Any], known: Collection[str], folder: Path
) -> dict[str, Structure]:
    """Those of the entries that are structures. ``known`` has the names that their expressions may use."""
    found = {}
    for item in model.inputs:
        if item.structure is not None and item.name in entries:
            reader = _Reader([*known, *(one.name for one in model.inputs if not one.structure)], folder)
            tree = reader.read(_decoded(entries[item.name]), item.structure, item.name)
            found[item.name] = Structure(tree, reader.parts)
    return found


def _decoded(given: Any) -> Any:
    """A dataset's attribute is JSON."""
    if isinstance(given, str):
        with contextlib.suppress(ValueError, RecursionError):
            return json.loads(given)
    return given


def names_in_structures(structures: Mapping[str, Structure], known: Collection[str]) -> set[str]:
    """The names that their expressions use, before these are checked."""
    terms = (term for structure in structures.values() for term in structure.expressions)
    return {name for term in terms for name in names_in(term.text, known)}


def refuse_unknown_names(structures: Mapping[str, Structure], known: Collection[str]) -> None:
    """This comes first, since a misspelt name leaves the right one unused."""
    names = [name for name in dict.fromkeys(known) if name not in structures]
    for term in (term for structure in structures.values() for term in structure.expressions):
        for name in sorted(names_in(term.text, names) - set(names)):
            hint = suggest(name, names, "inputs")
            raise InputError(f"{term.place}: '{name}' is no input. Give it a value among the inputs. {hint}")


def _is_list(given: Any) -> bool:
    return isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)


def _record(form: Number) -> Input:
    return Input("", form.unit, domain=form.domain)


class _Reader:
    def __init__(self, known: Collection[str], folder: Path) -> None:
        self.known, self.folder = known, folder
        self.parts: dict[str, Term | str] = {}

    def read(self, given: Any, form: Form, place: str) -> Any:
        if len(self.parts) > caps.STRUCTURE_NUMBERS:
            raise InputError(f"{place}: there are over {caps.STRUCTURE_NUMBERS:,} numbers. Simplify it.")
        if isinstance(form, ListOf):
            return self._list(given, form, place, place)
        if isinstance(form, Pair):
            return self._pair(given, form, place)
        if isinstance(form, Table | OneOf):
            return self._table(given, form, place)
        with about(place):
            if isinstance(form, Number):
                self.parts[place] = term = self._number(given, form, place)
                return term
            if isinstance(form, Flag):
                if not isinstance(given, bool | np.bool_):
                    raise InputError("it must be true or false, without quotes.")
                return bool(given)
            if not isinstance(given, str | int | Path) or isinstance(given, bool):
                raise InputError("it must be text in quotes.")
            if isinstance(form, UnitName):
                require(unit := parse_unit(str(given)), form.of, str(given))
                return unit.size
            return (
                self.folder / user_path(str(given).replace("\\", "/"))
                if isinstance(form, File)
                else str(given)
            )

    def _list(self, given: Any, form: ListOf, place: str, owner: str) -> list[Any]:
        """Its items are named after the ``owner``: "entry 1: shape 2", and not "entry 1: shapes: shape 2"."""
        if not _is_list(given):
            heading = " A heading for each takes double brackets." if isinstance(given, Mapping) else ""
            raise InputError(
                f"{place}: it must be a list, with each {form.noun} in square brackets.{heading}"
            )
        if len(given) < form.least:
            raise InputError(f"{place}: it needs {form.least} at least, and has {len(given)}.")
        return [self.read(item, form.item, f"{owner}: {form.noun} {n}") for n, item in enumerate(given, 1)]

    def _pair(self, given: Any, form: Pair, place: str) -> list[Term]:
        if form.one_for_both and not _is_list(given):
            with about(place):
                self._number(given, form.item, place)  # so that a message does not speak of its x
            given = [given, given]
        if not _is_list(given) or len(given) != 2:
            raise InputError(f'{place}: give two values in square brackets, x and y: ["1 mm", "2 mm"].')
        return [
            self.read(item, form.item, f"{place}: {axis}") for axis, item in zip("xy", given, strict=True)
        ]

    def _table(self, given: Any, form: Table | OneOf, place: str) -> dict[str, Any]:
        with about(place):
            keys = _folded(given)
            tag = form.tag if isinstance(form, OneOf) else ""
            table = _chosen(keys, form) if isinstance(form, OneOf) else form
            keys.pop(tag, None)
            _check_keys(keys, table, has_heading=place.count(": ") == 1)
        self.parts[place] = f"a {table.name}"
        found = self._keys(keys, table, place)
        if table.load:
            try:
                loaded = table.load(found)
            except StructureError as error:
                raise InputError(f"{place}: {error}") from None
            content = self._keys({key: loaded[key] for key in loaded.keys() - found.keys()}, table, place)
            found = {key: {**found, **content}[key] for key in table.keys if key in loaded}
        if not found and not table.required and not tag:
            raise InputError(f"{place}: it is empty, or all its keys are false. Remove it.")
        return ({tag: table.name} if tag else {}) | found

    def _keys(self, keys: Mapping[str, Any], table: Table, place: str) -> dict[str, Any]:
        """In the form's order, and without defaults, so that how a table was typed does not count."""
        found = {}
        for key, form in table.keys.items():
            if key not in keys:
                continue
            own = f"{place}: {key}"
            if isinstance(form, ListOf):
                value: Any = self._list(keys[key], form, own, place)
            else:
                value = self.read(keys[key], form, own)
            is_default = isinstance(value, Term) and value.value == value.form.default
            if value is True:
                self.parts[own] = "true"
            if value is False or value == [] or is_default:
                self.parts.pop(own, None)
            else:
                found[key] = value
        return found

    def _number(self, given: Any, form: Number, place: str) -> Term:
        if isinstance(given, Mapping) and [fold(str(key)) for key in given] == ["expr"]:
            (given,) = given.values()
        if isinstance(given, Mapping) or _is_list(given):
            raise InputError(
                'give one value here. To sweep or optimize it, name it under [inputs], and write "name".'
            )
        if isinstance(given, str) and self._is_expression(given):
            if names_in(given, self.known):
                return Term(place, form, text=given.strip())
            expr = checked_expression(given, form, {})
            value, bare = float(expr({})), expr.kind.dimensions is None
        elif isinstance(given, float):  # the many numbers of a drawing, at once
            value, bare = float(given), True
        else:
            values = convert(given, _record(form))[0]
            if values.ndim:
                raise InputError("give one value here. To sweep it, give it a name of its own.")
            value, bare = float(values), is_bare(given)
        term = Term(place, form, value, bare=bare)
        if not term.allows(value):
            raise impossible(term, value)
        return term

    def _is_expression(self, text: str) -> bool:
        """Most short names are units too, so "2 * h" is one if h is known, and "2 mm" never."""
        try:
            names = names_in(text, self.known)
        except InputError:
            names = None
        if names and names <= set(self.known):
            return True
        try:
            parse_quantity(text)
        except InputError:
            words = text.strip().lstrip("+-.").split(" ")
            return names is not None or not (words[0][:1].isdigit() and len(words) <= 2)
        return "*" in text.replace("**", "")


def impossible(term: Term, value: float) -> InputError:
    if term.form.whole and math.isfinite(value):
        return InputError(f"it must be a whole number, 1 or more, not {value:g}.")
    return outside_domain(value, _record(term.form))


def _folded(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"it must be a table of keys in curly brackets, not {given!r:.40}.")
    keys: dict[str, Any] = {}
    for key, value in given.items():
        if fold(str(key)) in keys:
            raise InputError(f"the key '{key}' is given twice, as letter case does not count. Remove one.")
        if value is not None:
            keys[fold(str(key))] = value
    return keys


def _chosen(keys: Mapping[str, Any], form: OneOf) -> Table:
    tables = {table.name: table for table in form.tables}
    if form.tag:
        if form.tag not in keys:
            raise InputError(f"the key '{form.tag}' is missing. Add it, as one of: {', '.join(tables)}.")
        with about(form.tag):
            return tables[choose(str(keys[form.tag]), tuple(tables), f"{form.tag}s")]
    table = max(form.tables, key=lambda table: len(keys.keys() & table.keys.keys()))
    if keys and not keys.keys() & table.keys.keys():
        everything = [key for table in form.tables for key in table.keys]
        raise InputError(
            f"'{next(iter(keys))}' is not a key here. {suggest(next(iter(keys)), everything, 'keys')}"
        )
    for other in form.tables:
        if stray := [key for key in keys if key in other.keys and key not in table.keys]:
            raise InputError(
                f"'{stray[0]}' is a key of a {other.name}, and this is a {table.name}. "
                f"Give the {other.name} an entry of its own. "
                f"The keys of a {table.name} are: {', '.join(table.keys)}."
            )
    return table


def _check_keys(keys: Mapping[str, Any], table: Table, has_heading: bool) -> None:
    """A table with a heading of its own takes in every line below that, such as an input that was added."""
    for key in keys:
        if key not in table.keys:
            hint = suggest(key, table.keys, "keys")
            if has_heading and not hint.startswith("Did"):
                hint += " If it is an input, move it above the first heading in double brackets."
            raise InputError(f"'{key}' is not a key of a {table.name}. {hint}")
    for key in table.required:
        if key not in keys:
            raise InputError(
                f"the key '{key}' is missing. A {table.name} needs {' and '.join(table.required)}."
            )


def checked_expression(text: str, form: Number, kinds: Mapping[str, Kind]) -> Expression:
    expr, wanted = Expression.parse(text, kinds), parse_unit(form.unit).dimensions
    if expr.kind.type != "number" or expr.kind.complex or expr.kind.decibels == "typed":
        raise InputError(f"'{text}' is not a real number. Give a quantity, or an expression for one.")
    if expr.kind.dimensions not in (None, wanted):
        raise InputError(
            f"'{text}' is {describe(expr.kind.dimensions or NO_DIMENSIONS)}, but {describe(wanted)} is "
            "needed. Check the expression, and give each helper its unit."
        )
    return expr


def checked(structure: Structure, kinds: Mapping[str, Kind]) -> Structure:
    """With its expressions parsed, and their names and dimensions checked."""
    parts = dict(structure.parts)
    for term in structure.expressions:
        with about(term.place):
            parts[term.place] = replace(term, expr=checked_expression(term.text, term.form, kinds))
    return replace(structure, parts=parts)


def with_implied_units(
    structures: Mapping[str, Structure], bare: Mapping[str, Variable], kinds: Mapping[str, Kind]
) -> dict[str, Variable]:
    """Those bare helpers to which a structure gives a unit. As any bare number is SI, one that stands for a
    length is in metres.
    """
    found: dict[str, Variable] = {}
    kinds = dict(kinds)
    terms = [term for structure in structures.values() for term in structure.expressions]
    undecided = set(bare)
    for term in sorted(terms, key=lambda term: len(term.text)):  # a name alone tells most
        names = names_in(term.text, kinds) & undecided
        for unit in ("1", term.form.unit) if names else ():
            trial = kinds | {name: Kind.of_number(unit) for name in names}
            with contextlib.suppress(InputError):
                checked_expression(term.text, term.form, trial)
                kinds, undecided = trial, undecided - names
                found |= {name: replace(bare[name], unit=unit) for name in names}
                break
    return found


def structure_changes(old: Structure, new: Structure) -> list[str]:
    """Each difference, in words. What lies within a table that was added, removed or replaced is left out."""
    changes: dict[str, str] = {}
    for place in dict.fromkeys([*new.parts, *old.parts]):
        was, now = old.parts.get(place), new.parts.get(place)
        steps = place.split(": ")
        if not _is_same(was, now) and not any(": ".join(steps[:n]) in changes for n in range(len(steps))):
            changes[place] = f"{place} was {_shown(was)} and is now {_shown(now)}"
    return list(changes.values())


def _is_same(was: Term | str | None, now: Term | str | None) -> bool:
    if not (isinstance(was, Term) and isinstance(now, Term)):
        return was == now
    if was.expr or now.expr:
        return (was.expr and was.expr.tree) == (now.expr and now.expr.tree)
    return math.isclose(was.value, now.value, rel_tol=_SAME)


def _shown(part: Term | str | None) -> str:
    if isinstance(part, Term):
        return f"'{part.text}'" if part.text else format_quantity(part.value, part.form.unit, 12)
    return part or "not given"
