"""The module of a user's model, for another process to run it as the driver did.

A pickled function comes without what its module did on import, such as setting up a solver.
"""

import importlib
import importlib.util
import linecache
import sys
import types
from dataclasses import dataclass
from pathlib import Path

import cloudpickle

from ...physics.record import Model


@dataclass(frozen=True)
class ModelModule:
    """``source`` is the text of a module that lies beside the spec, so that it may be edited during a run."""

    module: str
    attribute: str
    file: str = ""
    source: str | None = None

    @classmethod
    def of(cls, reference: object) -> "ModelModule | None":
        """For a model that a spec names as ``module:function``, once that has been loaded."""
        if not isinstance(reference, str) or ":" not in reference:
            return None
        name, _, attribute = (part.strip() for part in reference.rpartition(":"))
        name = Path(name).stem if name.endswith(".py") else name
        file = getattr(sys.modules.get(name), "__file__", None) or ""
        if name in cloudpickle.list_registry_pickle_by_value() and "." not in name and file.endswith(".py"):
            return cls(name, attribute, file, importlib.util.decode_source(Path(file).read_bytes()))
        return cls(name, attribute) if name != "__main__" else None

    def load(self) -> Model:
        if self.source is None:
            module = importlib.import_module(self.module)
        else:
            module = sys.modules[self.module] = types.ModuleType(self.module)
            module.__file__ = self.file
            # The digest of the code reads it from here. Without a time, the entry is never refreshed.
            linecache.cache[self.file] = (len(self.source), None, self.source.splitlines(True), self.file)
            sys.path.insert(0, folder := str(Path(self.file).parent))
            try:
                exec(compile(self.source, self.file, "exec", dont_inherit=True), vars(module))
            finally:
                sys.path.remove(folder)
                sys.path.append(folder)
        model: Model = getattr(module, self.attribute)
        return model.current()
