"""A store's state, as the command line tells it."""

import contextlib
import io
import json

from metasweep.cli.main import main


def status_of(store):
    """What `metasweep status --json` prints."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main(["status", str(store), "--json"])
    return json.loads(printed.getvalue())


def is_sound(store):
    """Whether `metasweep verify` finds no problem."""
    with contextlib.redirect_stdout(io.StringIO()):
        return main(["verify", str(store)]) == 0
