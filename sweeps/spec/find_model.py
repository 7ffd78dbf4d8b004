"""Finding the model that a spec names: a built-in one, or a user's ``module:function``."""

import importlib
import sys
import types
import weakref
from pathlib import Path
from typing import Any

import cloudpickle

from ...physics.catalog import built_in, models
from ...physics.record import Model
from ..errors import InputError, describe_error, suggest

#: The content of each module's file when a spec last named it.
_LOADED: weakref.WeakKeyDictionary[types.ModuleType, bytes] = weakref.WeakKeyDictionary()


def find_model(name: str) -> Model:
    """The built-in model of that name, in any letter case."""
    key = name.strip().lower().replace("-", "_")
    if (found := built_in(key)) is None:
        raise InputError(f"there is no model '{name}'. {suggest(key, models(), 'models')}")
    return found


def resolve_model(given: Any, folder: Path = Path()) -> Model:
    """A record from a model, a built-in one's name, or ``module:function`` (sought in ``folder`` first)."""
    if isinstance(given, str):
        if ":" not in given and given.endswith(".py"):
            raise InputError(f"'{given}' is a file. Name the function too: '{given}:function'.")
        given = _imported(given, folder) if ":" in given else find_model(given)
    if not isinstance(given, Model):
        mend = "Decorate it with @metasweep.model(...)." if callable(given) else "Give a model's name."
        raise InputError(f"{given!r:.80} is not a model. {mend}")
    return given.current()


def _current(module: types.ModuleType) -> types.ModuleType:
    """The module, run again if its file has been edited since, as happens beside a notebook."""
    file = Path(getattr(module, "__file__", None) or "")
    if file.suffix == ".py" and file.is_file():
        content = file.read_bytes()
        if _LOADED.get(module, content) != content:
            # From the text, as Python takes its bytecode for current after a quick edit of the same length.
            exec(compile(content, str(file), "exec", dont_inherit=True), vars(module))
        _LOADED[module] = content
    return module


def _imported(reference: str, folder: Path) -> Any:
    name, _, attribute = (part.strip() for part in reference.rpartition(":"))
    if name.endswith(".py"):
        folder, name = (folder / name).parent, Path(name).stem
    places = [str(folder.resolve()), str(Path.cwd())]
    sys.path[:0] = places
    importlib.invalidate_caches()
    try:
        module = _current(importlib.import_module(name))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"'{name}' cannot be imported ({describe_error(error)}). It is looked for beside the spec, "
            "in the working folder, and among the installed packages."
        ) from error
    finally:
        for place in places:
            sys.path.remove(place)
    origin = Path(getattr(module, "__file__", None) or "")
    beside = Path(places[0], f"{name}.py")
    if beside.is_file() and origin.resolve() != beside.resolve():
        raise InputError(f"another module '{name}' is loaded already, from {origin}. Rename {beside}.")
    if str(origin.parent) in places:
        cloudpickle.register_pickle_by_value(module)  # workers need not find the file
    if not hasattr(module, attribute):
        inside = [key for key, value in vars(module).items() if isinstance(value, Model)]
        raise InputError(f"'{name}' has no '{attribute}'. {suggest(attribute, inside, 'models in it')}")
    return getattr(module, attribute)
