"""BLAS and LAPACK for compiled kernels, through the routines that SciPy exports.

numba's own ``np.linalg`` has no triangular solve and no indefinite factorization, copies every view, and is
slow to compile. These work in place on matrices whose rows are contiguous, and can be cached.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy
import threadpoolctl
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from .compiled import Complexes, Floats, jit

#: How `multiply` takes a factor: as it is, transposed, or as its conjugate transpose.
PLAIN, TRANSPOSED, ADJOINT = (np.uint8(ord(letter)) for letter in "NTC")
_LOWER = np.uint8(ord("L"))
_FEW_ROWS = 2  # of a product: up to this many, dgemm spends longer on copying the matrix than on using it


def _routine(library: str, name: str) -> Any:
    """A Fortran routine as a function of one tuple of arguments. It returns LAPACK's ``info``."""
    symbol = f"metasweep_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = []
        for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True):
            if isinstance(kind, types.Array):
                pointers.append(context.make_array(kind)(context, builder, value).data)
            else:
                whole = isinstance(kind, types.Integer) and kind != types.uint8  # not a letter
                value = context.cast(builder, value, kind, types.int32) if whole else value
                pointers.append(cgutils.alloca_once_value(builder, value))
        info = cgutils.alloca_once_value(builder, cgutils.int32_t(0))
        pointers = [builder.bitcast(p, cgutils.voidptr_t) for p in pointers + [info] * (library == "lapack")]
        form = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, form, symbol), pointers)
        return builder.load(info)

    return intrinsic(lambda context, arguments: (types.int32(arguments), generate))


_dgemv, _dgemm, _zgemm = (_routine("blas", name) for name in ("dgemv", "dgemm", "zgemm"))
_dpotrf, _dpotrs = _routine("lapack", "dpotrf"), _routine("lapack", "dpotrs")
_zhetf2, _zhetrs = _routine("lapack", "zhetf2"), _routine("lapack", "zhetrs")


@jit(_nrt=False)
def multiply(a: Floats, how_a: Any, b: Floats, how_b: Any, out: Floats, scale: float, keep: float) -> None:
    """out = scale a b + keep out. Fortran sees each matrix transposed, so the factors swap."""
    inner = a.shape[1] if how_a == PLAIN else a.shape[0]
    lda, ldb = max(a.strides[0] // 8, a.shape[1], 1), max(b.strides[0] // 8, b.shape[1], 1)
    if len(out) <= _FEW_ROWS and how_a == PLAIN and inner and out.size:
        m, n = (out.shape[1], inner) if how_b == PLAIN else (inner, out.shape[1])
        for row in range(len(out)):
            for j in range(out.shape[1]):  # not left to BLAS, where 0 times an unset number may be NaN
                out[row, j] = keep * out[row, j] if keep else 0.0
            _dgemv((how_b, m, n, scale, b, ldb, a[row], 1, 1.0, out[row], 1))
    elif out.size:
        ldc = max(out.strides[0] // 8, out.shape[1])
        _dgemm((how_b, how_a, out.shape[1], out.shape[0], inner, scale, b, ldb, a, lda, keep, out, ldc))


@jit
def add_adjoint_product(a: Complexes, b: Complexes, out: Complexes) -> None:
    """out += a^H b, for contiguous matrices and a square result."""
    n, one = len(out), 1.0 + 0.0j
    if n:
        _zgemm((PLAIN, ADJOINT, n, n, len(a), one, b, n, a, n, one, out, n))


@jit
def cholesky(a: Floats) -> bool:
    """Factor a contiguous symmetric matrix in place, and tell whether it is positive definite."""
    return bool(_dpotrf((_LOWER, len(a), a, max(len(a), 1))) == 0)


@jit
def cholesky_solve(factor: Floats, rows: Floats) -> None:
    """Replace each row b by the x with A x = b."""
    if rows.size:
        step = max(rows.strides[0] // 8, rows.shape[1])
        _dpotrs((_LOWER, len(factor), len(rows), factor, len(factor), rows, step))


@jit
def factor_hermitian(a: Complexes, pivots: Any) -> int:
    """Factor a contiguous Hermitian matrix in place, and return the number of its positive eigenvalues.

    By Sylvester's law they are those of the block diagonal, whose 2 x 2 blocks have one of each sign
    (Bunch and Kaufman 1977, Math. Comp. 31, 163). ``pivots`` is of 32-bit integers.
    """
    _zhetf2((_LOWER, len(a), a, max(len(a), 1), pivots))
    halves = 0
    for i in range(len(a)):
        halves += 1 if pivots[i] < 0 else 2 * (a[i, i].real > 0.0)
    return halves // 2


@jit
def solve_hermitian(factor: Complexes, pivots: Any, x: Complexes) -> None:
    """Replace b by the x with A x = b. Fortran has factored the transpose, which is the conjugate."""
    n = len(x)
    for i in range(n):
        x[i] = x[i].conjugate()
    _zhetrs((_LOWER, n, 1, factor, max(n, 1), pivots, x, max(n, 1)))
    for i in range(n):
        x[i] = x[i].conjugate()


@functools.cache
def _refuse_64_bit_integers() -> None:
    """The routines above are given 32-bit integers, as SciPy's wheels take. Others would read wrong sizes."""
    if scipy.show_config("dicts")["Build Dependencies"]["blas"].get("cython blas ilp64"):
        raise RuntimeError("this SciPy was built for 64-bit BLAS integers (ILP64). Install SciPy's wheel.")


class _OneThread:
    """The cap is the whole process's, so it is lifted only when the last of our threads has left."""

    def __init__(self) -> None:
        self.lock, self.users = threading.Lock(), 0
        self.cap: Any = None

    @functools.cached_property
    def libraries(self) -> Any:
        return threadpoolctl.ThreadpoolController()  # finding them takes milliseconds

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        _refuse_64_bit_integers()
        with self.lock:
            self.cap = self.cap if self.users else self.libraries.limit(limits=1, user_api="blas")
            self.users += 1
        try:
            yield
        finally:
            with self.lock:
                self.users -= 1
                if not self.users:
                    self.cap.restore_original_limits()


#: A context in which BLAS stays in the calling thread. Small matrices gain nothing from more.
one_blas_thread = _OneThread()
