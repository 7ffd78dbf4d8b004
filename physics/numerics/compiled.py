"""How a kernel is compiled, and how arrays are handed to it."""

import contextlib
import functools
import gc
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, TypeVar, overload

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .cache import KernelCache
from .compile_progress import shown_compiling
from .deferred import deferred_machine_code

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Records: TypeAlias = Any  # an array of records; see `records`

F = TypeVar("F", bound=Callable[..., Any])

#: For ``jit(fastmath=REORDER)``: lets sums vectorise, and keeps NaN and infinity meaningful.
REORDER = {"reassoc", "contract", "nsz", "arcp"}

#: Casts for constant arguments. Without them numba compiles the callee again for each value.
as_int: Any = np.int64
as_bool: Any = np.bool_


#: Every function that is marked `kernel`, by name. ``metasweep compile`` must reach them all.
KERNELS: dict[str, "CompiledFunction"] = {}

# fastmath is named, because a callee would otherwise inherit it from whichever caller compiled it first.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}
_njit: Any = numba.njit  # its annotations lack the options for wrappers


def _short_name(function: Callable[..., Any]) -> str:
    return f"{function.__module__.rpartition('physics.')[2]}.{function.__qualname__}"


@contextlib.contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """numba makes millions of objects, and searching them for garbage adds an eighth to its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _KernelCompiler(numba.core.compiler.Compiler):
    """Runs when Python calls a function that the cache lacks. All its callees are compiled within."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        generator = self.state.targetctx.codegen()
        with (
            shown_compiling(_short_name(function)),
            _no_garbage_collection(),
            deferred_machine_code(generator),
        ):
            return super().compile_extra(function)


class CompiledFunction:
    """A function with two compiled forms, each made on first use.

    Python calls machine code that holds all the callees, and is cached on disk. Compiled code calls a form
    that is only ever linked into its callers, and so needs no Python wrapper and no cache.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self.targetoptions = function, _OPTIONS | options  # numba inlines by these names
        self.for_python = _njit(function, pipeline_class=_KernelCompiler, **self.targetoptions)
        self.for_python._cache = KernelCache(function)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.for_python(*arguments, **named)

    @functools.cached_property
    def _for_callers(self) -> Any:
        return _njit(self.py_func, no_cpython_wrapper=True, **self.targetoptions)

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self._for_callers)


@overload
def jit(function: F, /) -> F: ...
@overload
def jit(**options: Any) -> Callable[[F], F]: ...
def jit(function: Any = None, /, **options: Any) -> Any:
    """For a function that only compiled code calls: ``numba.njit`` that divides as IEEE 754 does.

    A test may call it from Python too, which compiles it as a kernel of its own. A function that takes
    another function as an argument cannot be cached; see `.roots` for the way round.
    """
    if function is None:
        return functools.partial(jit, **options)
    return function if vars(numba.config)["DISABLE_JIT"] else CompiledFunction(function, options)


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """As `jit`, for a function that Python calls. It releases the GIL, and is cached on disk.

    Each kernel compiles all that it calls anew, so a family should have few, each with one signature.
    """
    if function is None:
        return functools.partial(kernel, **options)
    KERNELS[_short_name(function)] = compiled = jit(function, **options)
    return compiled


def flatten(*arrays: ArrayLike) -> tuple[tuple[int, ...], list[Floats]]:
    """The arrays' common shape, and each array broadcast to it as a 1-D array in C order.

    Every result is a writable, contiguous float64 array, so that a kernel is compiled for one signature.
    """
    shape = np.broadcast_shapes(*(np.shape(array) for array in arrays))
    flat = []
    for array in arrays:
        if np.shape(array) == shape:
            flat.append(np.require(array, np.float64, ["C", "W", "A", "E"]).reshape(-1))
        else:
            full = np.empty(shape)
            full[...] = array
            flat.append(full.reshape(-1))
    return shape, flat


def records(**arrays: ArrayLike) -> tuple[tuple[int, ...], Records]:
    """The arrays' common shape, and a record for each point in C order, to be read as ``point.a``."""
    shape = np.broadcast_shapes(*(np.shape(array) for array in arrays.values()))
    table = np.empty(shape, np.dtype([(name, np.float64) for name in arrays], align=True))
    for name, array in arrays.items():
        table[name] = array
    return shape, table.reshape(-1)
