"""Reading a user's S-parameters, from a Touchstone file, a table or a scikit-rf ``Network``."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...sweeps.errors import InputError, about
from ...sweeps.spec.tables.sheets import NoHeader
from ...sweeps.spec.text import user_path
from .s_parameters import Normalization, SParameters, ascending
from .s_table import read_s_table
from .touchstone import ports_by_name, read_touchstone


def read_measurement(source: Any) -> SParameters:
    """The S-parameters as they are: never renormalised."""
    if hasattr(source, "s") and hasattr(source, "f"):
        return _from_network(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"give the path of a Touchstone file or a table, or a Network, not a {type(source).__name__}."
        )
    path = user_path(source)
    with about(source):
        if ports_by_name(path) or path.suffix.lower() == ".ts":
            return read_touchstone(path)
        return _by_content(path)


def _by_content(path: Path) -> SParameters:
    """Where the name does not tell. A table whose header starts with # can pass for a one-port file."""
    try:
        found = read_touchstone(path)
    except InputError as error:
        try:
            return read_s_table(path)
        except NoHeader as no_header:
            raise (error if _has_option_line(path) else no_header) from None
        except InputError:
            if _has_option_line(path):
                raise error from None
            raise
    return found if found.ports > 1 or _has_option_line(path) else read_s_table(path)


def _has_option_line(path: Path) -> bool:
    """Whether it has a line such as ``# GHz S RI R 50``, or is a pickle, which no table is."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(2**16).replace(b"\0", b"")
    return head[:1] == b"\x80" or bool(re.search(rb"(?im)^\W*#\s*[kmgt]?hz\s+[syzgh]\s", head))


def _from_network(network: Any) -> SParameters:
    name = str(network.name or "network")
    frequency, s = np.array(network.f, float), np.array(network.s, complex)
    with about(name):
        order = ascending(frequency)
    reference = np.broadcast_to(np.real(getattr(network, "z0", Normalization().reference)), s.shape[:2])[
        order
    ]
    # A reference that changes along the sweep is a mode's own impedance.
    modal = not (reference > 0).all() or not np.allclose(reference, reference[0], rtol=1e-6)
    return SParameters(name, frequency[order], s[order], Normalization(reference[0], modal))
