"""How a kernel is compiled, and how arrays are handed to it."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast, overload

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .cache import KernelCache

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


@overload
def jit(function: F, /) -> F: ...
@overload
def jit(**options: Any) -> Callable[[F], F]: ...
def jit(function: Any = None, /, **options: Any) -> Any:
    """``numba.njit`` that releases the GIL, divides as IEEE 754 does, and caches safely on disk.

    A function that takes another function as an argument cannot be cached; see `.roots` for the way round.
    numba optimizes every callee again within each caller, so a thin layer over a large kernel compiles
    seconds sooner with ``inline="always"``.
    """

    def decorate(function: F) -> F:
        # Named, because a callee would otherwise inherit fastmath from whichever caller compiled it first.
        settings = {"nogil": True, "error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}
        dispatcher: Any = numba.njit(**{**settings, **options})(function)
        if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it is
            dispatcher._cache = KernelCache(function)
        return cast(F, dispatcher)

    return decorate if function is None else decorate(function)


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
