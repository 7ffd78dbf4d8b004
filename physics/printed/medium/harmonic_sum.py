"""The sum of F^H Z F over the harmonics, in Eq. (2). It is most of the arithmetic of a verdict.

For a Hermitian Z the sum is Hermitian, and so is known by its real plus its imaginary part.
That is Re(F^H (1 - j) Z F), a product of real matrices with half the work of the complex one.
"""

import numpy as np

from ...numerics.compiled import REORDER, Complexes, Floats, Integers, jit, kernel

Four = tuple[float, float, float, float]


@jit(fastmath=REORDER, _nrt=False)
def _plus(sums: Four, factor: float, terms: Four) -> Four:
    a, b, c, d = terms
    return sums[0] + factor * a, sums[1] + factor * b, sums[2] + factor * c, sums[3] + factor * d


@jit(fastmath=REORDER, _nrt=False)
def _products(left: Floats, right: Floats, out: Floats) -> None:
    """left right^T. Blocks of 3 x 4 sums stay in the registers, where BLAS would first copy both factors."""
    for j in range(0, len(right), 4):
        for i in range(0, len(left), 3):
            first = second = third = 0.0, 0.0, 0.0, 0.0
            for n in range(left.shape[1]):
                terms = right[j, n], right[j + 1, n], right[j + 2, n], right[j + 3, n]
                first = _plus(first, left[i, n], terms)
                second = _plus(second, left[i + 1, n], terms)
                third = _plus(third, left[i + 2, n], terms)
            for n in range(4):
                out[i, j + n], out[i + 1, j + n], out[i + 2, j + n] = first[n], second[n], third[n]


@jit(fastmath=REORDER, _nrt=False)
def _fields(parts: Floats, faces: int, weights: Floats, out: Floats) -> None:
    """(1 - j) Z F. Each row, here and in ``parts``, is a current's: by face, real or imaginary, harmonic."""
    count = np.uint64(weights.shape[1])
    for i in range(min(len(parts), len(out))):
        for face in range(faces):
            here, there = np.uint64(2 * face) * count, np.uint64(2 * (faces - 1 - face)) * count
            coupled, sign = faces - 1.0, (faces - 1.0) * (2 * face - 1)
            for h in range(count):
                own, real, imag = weights[0, h], coupled * weights[1, h], sign * weights[2, h]
                x, y = parts[i, there + h], parts[i, there + count + h]
                field_real = own * parts[i, here + h] + real * x - imag * y
                field_imag = own * parts[i, here + count + h] + real * y + imag * x
                out[i, here + h], out[i, here + count + h] = field_real + field_imag, field_imag - field_real


@kernel
def add_sums(
    amplitudes: Complexes, place: Integers, weights: Floats, factor: complex, out: Complexes
) -> None:
    """Add that factor times the sum to ``out``, by frequency and wave vector.

    Args:
        amplitudes: By ``place`` of a wave vector, current, face and harmonic. TE and TM count as two.
        weights: By frequency and wave vector; Z_11, Re Z_21 or Im Z_21; and harmonic.
    """
    size, faces, count = amplitudes.shape[1:]
    length = (2 * faces * count + 7) // 8 * 8  # zeros fill the last vector, and the last block
    parts, fields = np.zeros(((size + 2) // 3 * 3, length)), np.zeros(((size + 3) // 4 * 4, length))
    packed = np.zeros((len(parts), len(fields)))
    for q in range(len(place)):
        for i in range(size):
            for face in range(faces):
                for h in range(count):
                    value, at = amplitudes[place[q], i, face, h], 2 * face * count + h
                    parts[i, np.uint64(at)], parts[i, np.uint64(at + count)] = value.real, value.imag
        for k in range(len(weights)):
            _fields(parts, faces, weights[k, q], fields)
            _products(parts, fields, packed)
            for i in range(size):
                for j in range(size):
                    here, there = 0.5 * packed[i, j], 0.5 * packed[j, i]
                    out[k, q, i, j] += factor * complex(here + there, here - there)
