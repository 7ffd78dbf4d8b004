"""What pictures, ``confirm`` and ``draw`` need to know of the thing that a model describes.

A family fills these in, and its records carry them, so that no workflow knows a family by name.
"""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from typing import Any

from .drawing.artwork import Artwork
from .drawing.views import Label, View

#: A model's inputs by name, in SI. One that is left out is absent.
Values = Mapping[str, Any]
Inputs = dict[str, Any]


class DesignError(ValueError):
    """A design cannot be drawn or confirmed. The message is for the user, and says what to do."""


@dataclass(frozen=True, kw_only=True)
class Drawing:
    """How one design is drawn.

    Attributes:
        views: Its picture. ``label`` gives the text of an input's dimension.
        mesh_views: Its picture with the solver's mesh. Each inner number then has its greatest value.
        artwork: The board of so many columns and rows of cells. None if the design is not made on one.
        assumed: What the picture shows, in words, and the model leaves open.
        always_stated: Inputs that a picture states even if they have their default, or are `Input.inner`.
        never_stated: Inputs that choose a method, and say nothing of the device.
    """

    views: Callable[[Values, Label], list[View]]
    mesh_views: Callable[[Values, Label], list[View]] | None = None
    artwork: Callable[[Values, int, int], Artwork | None] | None = None
    assumed: Callable[[Values], list[str]] = lambda values: []
    always_stated: tuple[str, ...] = ()
    never_stated: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Zone:
    """Where a branch of the output ``q`` turns by symmetry, so that a plot can join its two halves there.

    Attributes:
        periods: For a curve's fixed inputs, the name of each period, with the cosine between it and the
            wave. Along a period, a branch turns at q = pi/period.
        turns_at_centre: It also turns at q = 0. In an open array the light cone covers that.
    """

    periods: Callable[[Values], Mapping[str, float]]
    turns_at_centre: bool


@dataclass(frozen=True, kw_only=True)
class Device:
    """What the models of one family share.

    Attributes:
        is_full_wave: They solve the real geometry, so that ``confirm`` has nothing to add.
        is_opaque: For a dataset's attributes, whether nothing can pass, so that pictures leave S21 out.
        screen_note: For the names of a sweep's inputs, a clause that says why its results are only a
            screen, or nothing.
        loss_note: For the same names, a sentence on a loss that the sweep could have and lacks, or nothing.
        loss_excess: Where there is a ``screen_note``, up to how many times the real attenuation the screen
            gives. A band that is too lossy by less than this may be usable.
        left_out: Inputs of other models that these take for granted, each with a sentence for a user who
            gives it.
        no_full_wave: Where none of them has a `FullWaveModel`, a sentence that says what to use.
    """

    drawing: Drawing | None = None
    zone: Zone | None = None
    is_full_wave: bool = False
    is_opaque: Callable[[Values], bool] = lambda attrs: False
    screen_note: Callable[[Container[Any]], str] = lambda names: ""
    loss_note: Callable[[Container[Any]], str] = lambda names: ""
    loss_excess: float = 1.0
    left_out: Mapping[str, str] = field(default_factory=dict, hash=False)
    no_full_wave: str = ""


@dataclass(frozen=True)
class SecondDirection:
    """For a screen that looks along more directions than its full-wave model does at once.

    Attributes:
        inputs: The full-wave inputs of the same design, turned; None where one direction is all there is.
        combine: From the outputs of both directions, those that differ from the first's.
    """

    inputs: Callable[[Values], Inputs | None]
    combine: Callable[[Values, Values], dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class FullWaveModel:
    """The model that solves the real thing behind a screen's design.

    Attributes:
        name: Its name in the catalogue.
        inputs: Its inputs from the screen's, whose numbers and options may be arrays of one length.
        assumed: What the screen left open, in words. It gets the full-wave inputs, and the names of those
            that the user set, and raises `DesignError` if one is missing.
        fixed: Its inputs that the user may not set, as they would make it another device.
    """

    name: str
    inputs: Callable[[Values], Inputs]
    assumed: Callable[[Values, Container[str]], list[str]]
    fixed: tuple[str, ...] = ()
    second_direction: SecondDirection | None = None
