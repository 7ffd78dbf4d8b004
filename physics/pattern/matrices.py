"""The compiled loops that assemble equation (7), and solve it on a small span.

An index is cast to unsigned where the test for one from the end would slow a loop.
"""

import numpy as np

from ..numerics.compiled import REORDER, Complexes, Floats, kernel
from ..numerics.lapack import PLAIN, TRANSPOSED, multiply
from .currents import DIVERGENCE, SCALAR, SCALAR_LOSS, VECTOR, Currents, Spectra, X, Y

_ROWS_AT_ONCE = 256  # of a product, which bounds the memory of its parts


@kernel(fastmath=True)
def current_spectra(currents: Currents, transforms: Complexes, vectors: Floats) -> Complexes:
    """F[current, x or y, harmonic]: equation (8). ``transforms`` are the triangles' at those vectors G."""
    found = np.empty((len(currents.starts) - 1, 2, len(vectors)), np.complex128)
    for n in range(len(found)):
        for h in range(len(vectors)):
            f_x = f_y = charge = 0j
            for entry in range(currents.starts[n], currents.starts[n + 1]):
                t, d = currents.triangle[entry], currents.values[entry, DIVERGENCE]
                f_x += currents.values[entry, X] * transforms[t, 0, h] + 0.5 * d * transforms[t, X, h]
                f_y += currents.values[entry, Y] * transforms[t, 0, h] + 0.5 * d * transforms[t, Y, h]
                charge += d * transforms[t, 0, h]
            if h:  # The part along G is taken from the charge, so that a loop has none at all.
                g_x, g_y = vectors[h, 0], vectors[h, 1]
                missing = (1j * charge - g_x * f_x - g_y * f_y) * (1 / (g_x**2 + g_y**2))
                f_x, f_y = f_x + g_x * missing, f_y + g_y * missing
            found[n, 0, h], found[n, 1, h] = f_x, f_y
    return found


@kernel(fastmath=True)
def static_matrix(
    tested: Currents,
    currents: Currents,
    static: Floats,
    kt: Floats,
    of_p: complex,
    of_l: complex,
    out: Floats,
) -> None:
    """``out`` = of_p rho^H P rho + of_l (X^T L X + Y^T L Y), as [tested, current, real or imaginary].

    ``static`` is [matrix, tested triangle, triangle]. If ``out`` has room only for the real part, the matrix
    is taken as symmetric, and only its upper triangle is written.
    """
    count, is_complex = static.shape[2], out.shape[2] == 2
    real, imag, a_x, a_y = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    charges, ends = np.empty(len(currents.triangle), np.complex128), currents.starts[1:]
    for entry in range(len(charges)):
        along = kt[0] * currents.values[entry, X] + kt[1] * currents.values[entry, Y]
        charges[entry] = complex(currents.values[entry, DIVERGENCE], -along)  # (6)
    for m in range(len(out)):
        # The two potentials of the tested current, on every triangle.
        for t in range(count):
            real[t] = imag[t] = a_x[t] = a_y[t] = 0.0
        for entry in range(tested.starts[m], tested.starts[m + 1]):
            row, x, y = tested.triangle[entry], tested.values[entry, X], tested.values[entry, Y]
            charge = of_p * complex(tested.values[entry, DIVERGENCE], kt[0] * x + kt[1] * y)
            for t in range(count):
                real[t] += charge.real * static[SCALAR, row, t]
                imag[t] += charge.imag * static[SCALAR, row, t]
            for t in range(count):
                a_x[t] += x * static[VECTOR, row, t]
                a_y[t] += y * static[VECTOR, row, t]
            if len(static) > SCALAR_LOSS:
                for t in range(count):
                    real[t] -= charge.imag * static[SCALAR_LOSS, row, t]
                    imag[t] += charge.real * static[SCALAR_LOSS, row, t]
        for n in range(np.uint64(0 if is_complex else m), np.uint64(len(out))):
            total, inductance = 0j, 0.0
            for entry in range(np.uint64(currents.starts[n]), np.uint64(ends[n])):
                on = np.uint64(currents.triangle[entry])
                total += complex(real[on], imag[on]) * charges[entry]
                inductance += a_x[on] * currents.values[entry, X] + a_y[on] * currents.values[entry, Y]
            total += of_l * inductance
            out[m, n, 0] = total.real
            if is_complex:
                out[m, n, 1] = total.imag


@kernel(fastmath=True)
def add_exact_harmonics(spectra: Spectra, directions: Floats, z: Complexes, matrices: Complexes) -> None:
    """Add the first term of equation (7) to the matrix of each wave. The arguments are as in `Waves`.

    Real and imaginary parts are kept apart, so that the processor takes several harmonics at a time.
    """
    size, sheets, count = matrices.shape[1], len(spectra.first), directions.shape[2]
    given = np.empty((len(spectra.values), 2, 2, count))  # [row, real or imaginary, x or y, harmonic]
    for row in range(len(given)):
        for axis in range(2):
            for h in range(count):
                value = spectra.values[row, axis, h]
                given[row, 0, axis, h], given[row, 1, axis, h] = value.real, value.imag
    modes, field = np.empty((len(given), 2, 2 * count)), np.empty((size, 2, 2 * count))  # TE, and then TM
    by_mode, real, imag = modes.reshape(given.shape), np.empty(2 * count), np.empty(2 * count)
    for wave in range(len(matrices)):
        for row in range(len(given)):
            for part in range(2):
                for h in range(count):
                    cos, sin = directions[wave, 0, h], directions[wave, 1, h]
                    x, y = given[row, part, 0, h], given[row, part, 1, h]
                    by_mode[row, part, 0, h], by_mode[row, part, 1, h] = cos * y - sin * x, cos * x + sin * y
        for i in range(sheets):
            field.fill(0.0)
            for j in range(sheets):
                for mode in range(2):
                    for h in range(count):
                        at, value = np.uint64(mode * count + h), z[wave, i, j, mode, h]
                        real[at], imag[at] = value.real, value.imag
                for row in range(spectra.starts[j], spectra.starts[j + 1]):
                    n = spectra.first[j] + row - spectra.starts[j]
                    for h in range(2 * count):
                        x, y = modes[row, 0, h], modes[row, 1, h]
                        field[n, 0, h] += real[h] * x - imag[h] * y
                        field[n, 1, h] += real[h] * y + imag[h] * x
            for start in range(spectra.starts[i], spectra.starts[i + 1], _ROWS_AT_ONCE):
                own = modes[start : min(start + _ROWS_AT_ONCE, spectra.starts[i + 1])]
                parts = np.empty((2 * len(own), 2 * size))
                multiply(
                    own.reshape(-1, 2 * count),
                    PLAIN,
                    field.reshape(-1, 2 * count),
                    TRANSPOSED,
                    parts,
                    1.0,
                    0.0,
                )
                by_part, first = (
                    parts.reshape(len(own), 2, size, 2),
                    spectra.first[i] + start - spectra.starts[i],
                )
                for m in range(len(own)):
                    for n in range(size):
                        matrices[wave, first + m, n] += complex(
                            by_part[m, 0, n, 0] + by_part[m, 1, n, 1],
                            by_part[m, 0, n, 1] - by_part[m, 1, n, 0],
                        )


@kernel(fastmath=REORDER)
def port_responses(matrices: Complexes, ports: Complexes, earlier: int) -> Complexes:
    """[2, wave, port, port]: -b^T Z^-1 b of all currents, and of only that many of them.

    Z is bordered by b, and eliminated. The corner then holds the answer of the currents eliminated so far.
    """
    size, border = matrices.shape[1], ports.shape[2]
    found, whole = np.zeros((2, len(matrices), border, border), np.complex128), size + border
    real, imag = np.empty((whole, whole)), np.empty((whole, whole))
    pivot_real, pivot_imag = np.empty(whole), np.empty(whole)
    for wave in range(len(matrices)):
        for m in range(whole):
            for n in range(whole):
                if m < size:
                    value = matrices[wave, m, n] if n < size else ports[wave, m, n - size]
                else:
                    value = ports[wave, n, m - size] if n < size else 0j
                real[m, n], imag[m, n] = value.real, value.imag
        for step in range(size):
            pivot, largest = step, 0.0
            for m in range(step, earlier if step < earlier else size):
                square = real[m, step] ** 2 + imag[m, step] ** 2
                if square > largest:
                    pivot = m
                largest = max(largest, square)
            for n in range(whole):
                pivot_real[n], pivot_imag[n] = real[pivot, n], imag[pivot, n]
                real[pivot, n], imag[pivot, n] = real[step, n], imag[step, n]
            inverse = complex(pivot_real[step] / largest, -pivot_imag[step] / largest)
            for m in range(step + 1, whole):
                factor = complex(real[m, step], imag[m, step]) * inverse
                for n in range(np.uint64(step), np.uint64(whole)):
                    real[m, n] -= factor.real * pivot_real[n] - factor.imag * pivot_imag[n]
                    imag[m, n] -= factor.real * pivot_imag[n] + factor.imag * pivot_real[n]
            for which, last in enumerate((size, earlier)):
                if step + 1 == last:
                    for m in range(border):
                        for n in range(border):
                            found[which, wave, m, n] = complex(
                                real[size + m, size + n], imag[size + m, size + n]
                            )
    return found
