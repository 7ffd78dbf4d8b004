"""Have numba optimize and emit a kernel once, and not each function that it calls as well.

numba turns every function into optimized machine code, then links its LLVM code into each caller and does
the same again there. Only the outermost copy ever runs. Here both steps wait until somebody asks for a
function's address, which happens for the kernel alone. No option of numba's does that, so this file uses
its private interface, and only with the versions that it was tested on. With others, compiling takes longer.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

import numba
from numba.core import codegen

#: To add a version, run tests/physics with it.
TESTED_VERSIONS = {(0, 68)}


class _DeferredLibrary(codegen.JITCodeLibrary):
    """A function's LLVM code. Finalizing only links it with its callees."""

    _emitted = False

    def _optimize_functions(self, ll_module: Any) -> None:
        """As numba does, but it also builds a pass manager for each mere declaration."""
        ll_module.data_layout = self._codegen._data_layout
        for function in ll_module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        if not self._emitted:
            if not any(function.name == name for function in self.get_defined_functions()):
                return 0  # numba asks for a Python wrapper even where it made none
            self._emitted, self._shared_module = True, None
            super()._optimize_final_module()
            super()._finalize_final_module()
        return int(super().get_pointer_to_function(name))


@contextlib.contextmanager
def deferred_machine_code(generator: Any) -> Iterator[None]:
    """Applies to what numba's code ``generator`` compiles meanwhile. Hold numba's compiler lock."""
    if numba.version_info.short not in TESTED_VERSIONS:
        yield
        return
    set_environment = generator.set_env

    def set_if_emitted(name: str, environment: Any) -> None:
        if generator._engine.is_symbol_defined(name):
            set_environment(name, environment)

    generator._library_class, generator.set_env = _DeferredLibrary, set_if_emitted
    try:
        yield
    finally:
        del generator._library_class, generator.set_env
