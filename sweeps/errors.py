"""The errors and warnings that users meet. Each message names the cause and, where there is one, the mend."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator


class InputError(ValueError):
    """A spec, a table, an argument or a choice of store is wrong. Nothing was changed."""


class ReturnError(InputError):
    """A model returned something else than it declared: a fault of the model, not of one point."""


class NotRealError(InputError):
    """The real input ``name`` was given a complex value. Whoever knows the model adds the ``mend``."""

    name, mend = "", "Leave out the imaginary part."
    value: complex | None = None


class RunError(RuntimeError):
    """A run stopped before it was complete. Finished blocks are kept, and running again resumes."""


class DamageError(OSError):
    """A part of a store is missing or fails its checksum."""


class PointWarning(UserWarning):
    """Some points have no result, or lie outside their model's range. Their ``status`` says which."""


def describe_error(error: BaseException) -> str:
    text = f"{type(error).__name__}: {error}"[:500]
    needs_int = isinstance(error, TypeError | IndexError) and "integer" in text
    return text + ". A count must be declared as int, or passed through int()" * needs_int


def suggest(name: str, choices: Iterable[str], what: str = "choices") -> str:
    """A sentence that offers the nearest of the choices, or else lists them."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean '{by_lower[nearest[0]]}'?"
    return f"The {what} are: {', '.join(by_lower.values())}." if by_lower else f"There are no {what}."


@contextlib.contextmanager
def about(place: object) -> Iterator[None]:
    """Put the file, key or line at fault in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise
