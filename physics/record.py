"""The record of a model: its inputs, outputs and limits, and the kernel that computes it.

Validation, help text, ``init``, the store's layout, the model reference and plot labels all come from it.
"""

import enum
import html
import textwrap
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from .device import Device, FullWaveModel
    from .structure import Form


def html_table(rows: Iterable[Iterable[str]]) -> str:
    """Rows of plain text, for a notebook."""
    cells = (
        "".join(f'<td style="text-align: left">{html.escape(cell)}</td>' for cell in row) for row in rows
    )
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"


class Status(enum.IntEnum):
    """What is known of a point. The numbers are part of the store format."""

    PENDING = 0
    OK = 1
    OUTSIDE_VALIDITY = 2
    INVALID = 3
    EXCLUDED = 4
    SINGULAR = 5
    FAILED = 6


@dataclass(frozen=True)
class Input:
    """One input of a model.

    Attributes:
        unit: An SI unit as pint writes it: ``"m"``, ``"Hz"``, ``"rad/m"``, ``"1"``. Empty for an option.
        long_name: A few words, fit for the label of an axis.
        note: More for help text: a definition, a convention.
        options: The labels that it can take, which makes it an option. A kernel gets one ``str`` per call.
        dtype: ``float``, ``complex`` or ``int``. A kernel gets one ``int`` per call, also where that is an
            axis. One that sets the size of a dimension cannot be an axis.
        domain: A value given outside it is an error; a derived one, or a zero, makes its point `invalid`.
        default: Its value when it is not given.
        default_from: The input whose value it takes when it is not given.
        optional: It may be left out, and a kernel then gets None.
        fixed: It cannot be an axis, because it decides which other inputs exist.
        only_with: ``(option, labels)``: it exists only when that fixed option has one of the labels.
        instead_of: It exists only when that other input is not given.
        needs: It may be given only together with that other input, where its own ``only_with`` has one.
        only_if: It exists, and takes its default, only when at least one of those inputs is given.
        inner: The kernel shares work between points that differ only in inner inputs, such as the
            frequencies of one design. Blocks keep these points together and next to each other.
        structure: Its form, if it is lists and tables and no number. Its numbers may be expressions in the
            other inputs, so a kernel gets an array of objects, with one structure for each design.
    """

    name: str
    unit: str = "1"
    long_name: str = ""
    note: str = ""
    _: KW_ONLY
    options: tuple[str, ...] = ()
    dtype: type = float
    domain: Literal["any", "positive", "nonnegative"] = "any"
    default: Any = None
    default_from: str | None = None
    optional: bool = False
    fixed: bool = False
    only_with: tuple[str, tuple[str, ...]] | None = None
    instead_of: str | None = None
    needs: str | None = None
    only_if: tuple[str, ...] = ()
    inner: bool = False
    structure: "Form | None" = None


@dataclass(frozen=True)
class Dimension:
    """A dimension that an output adds to those of the sweep.

    Attributes:
        size: A length, or the name of the ``int`` input that gives it. The coordinate counts from 1.
        labels: The coordinate, in place of a size.
    """

    name: str
    size: int | str = 0
    labels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Output:
    """One output of a model. It is left out of a dataset in which an input of the same name is given.

    Attributes:
        unit, long_name, note: As for `Input`.
        dtype: ``float``, ``complex``, ``int`` (a count) or ``bool``.
        classes: Labels, which makes it a class. A kernel gives 1 for the first label; 0 is ``none``.
        dims: Its own dimensions, which come last.
        only_if: It exists only when at least one of those inputs is given. Otherwise it is not stored,
            and a kernel need not compute it.
        accuracy: Its absolute error, in its unit. A smaller value cannot be told from zero, so pictures
            draw no contour below it.
    """

    name: str
    unit: str = "1"
    long_name: str = ""
    note: str = ""
    _: KW_ONLY
    dtype: type = float
    classes: tuple[str, ...] = ()
    dims: tuple[Dimension, ...] = ()
    only_if: tuple[str, ...] = ()
    accuracy: float = 0.0

    def exists_with(self, inputs: Container[str]) -> bool:
        return not self.only_if or any(name in inputs for name in self.only_if)


@dataclass(frozen=True)
class Limit:
    """A reason for a point not to be `ok`. A dataset's ``reason`` variable holds it for each point.

    Attributes:
        name: One word in snake case.
        status: What it makes of the point. Only `OUTSIDE_VALIDITY` keeps the outputs.
        message: The cause in a user's terms, in lower case: "the ring is wider than its cell".
        when: Tells from the inputs where it applies; the kernel is then spared the points that have no
            result. Without it, ``prepare`` or the kernel returns the boolean mask under the limit's name.
    """

    name: str
    status: Status
    message: str
    when: Callable[..., Any] | None = None


@dataclass(frozen=True, repr=False)
class Model:
    """A model that can be swept.

    ``prepare``, each limit's ``when`` and ``kernel`` are called in that order, once for each block and
    choice of options, with floating-point warnings off. Each gets by keyword the values that its signature
    names: inputs, and what ``prepare`` returned. An input that is left out or does not exist is None.

    Numbers come as finite SI arrays within their domain, which broadcast against each other and must not
    be written to. On a grid each has length 1 along the axes that it does not depend on; where points are
    left out they are 1-D; a fixed input is 0-D. In C order, `inner` inputs vary fastest.

    Attributes:
        summary: One line.
        kernel: Returns a mapping or a named tuple of the outputs and masks, each broadcastable to the
            points' shape plus the output's own dimensions. An output that it leaves out is taken from
            ``prepare``. A point's results must not depend on which other points share its block.
        outputs: The one that a user would plot comes first.
        limits: Where several apply, the first that leaves no result is the point's reason.
        prepare: Returns a mapping or a named tuple of further arrays, such as a ring's resonance.
        example: The ``[inputs]`` of a spec that runs in seconds and gives a telling map or plot.
        warm_up: What ``metasweep compile`` runs besides the example, to reach the kernels that it does not:
            changes to the example, in which None leaves an input out, or functions to call.
        references: The sources of its equations.
        revision: Raised whenever a value or a status changes, so that stores never mix old and new ones.
            An input, an output or a limit that leaves every earlier sweep as it was does not raise it.
        source: For a user's function, a digest of its code, which serves the same end.
        corrections: For each revision after the first, what it corrected, in lower case.
        device: For a built-in model, what plots, ``confirm`` and ``draw`` know of its family.
        full_wave: For a built-in screen, the model with which ``confirm`` recomputes its designs.
        per_design: The kernel solves a design for all values of its `inner` inputs at once, so blocks and
            calls keep a design whole where they can. It gets ``sweep``, an array of objects: for each design,
            a mapping of its inner numbers to flat arrays of their values in the whole sweep. Those are the
            same in every block, so the kernel may choose a mesh by them. Of an inner option it gets an array.
        check: Gets one design's inputs as the kernel does, but as single values, and raises `StructureError`
            if they hold a mistake. A sweep is refused if all its designs do.
    """

    name: str
    summary: str
    inputs: tuple[Input, ...]
    outputs: tuple[Output, ...]
    kernel: Callable[..., Any]
    limits: tuple[Limit, ...] = ()
    prepare: Callable[..., Any] | None = None
    example: Mapping[str, Any] = field(default_factory=dict)
    references: tuple[str, ...] = ()
    revision: int = 1
    source: str = ""
    corrections: Mapping[int, str] = field(default_factory=dict)
    _: KW_ONLY
    warm_up: tuple[Mapping[str, Any] | Callable[[], Any], ...] = ()
    device: "Device | None" = None
    full_wave: "FullWaveModel | None" = None
    per_design: bool = False
    check: Callable[..., None] | None = None

    def __repr__(self) -> str:
        lines = [f"<model {self.name}: {self.summary}".rstrip(": ")]
        for heading, items in (("inputs", self.inputs), ("outputs", self.outputs)):
            words = [item.name + f"[{item.unit}]" * (item.unit not in ("", "1")) for item in items]
            lines += textwrap.wrap(f"  {heading}: {', '.join(words)}", 100, subsequent_indent="    ")
        return "\n".join(lines) + ">"

    def _repr_html_(self) -> str:
        rows = [
            (kind, item.name, "" if item.unit == "1" else item.unit, item.long_name)
            for kind, items in (("input", self.inputs), ("output", self.outputs))
            for item in items
        ]
        return f"<p><b>{html.escape(self.name)}</b>: {html.escape(self.summary)}</p>{html_table(rows)}"

    def current(self) -> "Model":
        """The record to compute with now. A user's function brings its ``source`` up to date here."""
        return self

    def input(self, name: str) -> Input | None:
        """The record of an input, or None if the model has none of that name."""
        return next((item for item in self.inputs if item.name == name), None)

    def sizes_a_dimension(self, item: Input) -> bool:
        return item.dtype is int and any(d.size == item.name for output in self.outputs for d in output.dims)

    def is_either_or(self, name: str) -> bool:
        """Whether it is one of two inputs of which either is given, and the other is then an output."""
        pairs = ((item.name, item.instead_of) for item in self.inputs)
        return any(name in pair and set(pair) <= set(self.output_names) for pair in pairs)

    def is_fixed(self, item: Input) -> bool:
        """Whether an input must have one value in a sweep, as it decides which variables there are."""
        return item.fixed or self.sizes_a_dimension(item)

    @property
    def output_names(self) -> list[str]:
        """Those of the outputs and of their dimensions."""
        return self.output_names_with([item.name for item in self.inputs])

    def output_names_with(self, inputs: Container[str]) -> list[str]:
        """The same, of the outputs that a sweep with those inputs has."""
        outputs = [item for item in self.outputs if item.exists_with(inputs)]
        return [item.name for item in outputs] + [dim.name for item in outputs for dim in item.dims]

    def corrected_since(self, revision: int) -> str:
        """What the later revisions corrected, or nothing."""
        return "; ".join(text for number, text in sorted(self.corrections.items()) if number > revision)
