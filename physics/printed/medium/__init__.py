"""Printed rings as a medium: eps(omega, q), the local tensors, the verdict, complex waves and samples.

docs/theory/printed-medium.md has the equations, whose numbers stand on the lines that compute them. Fields
vary as exp(j omega t - j q.r), k is the wavenumber in vacuum, and lengths are in units of the period c.
Arrays of frequencies come first, and are never mixed in one sum, so that no result depends on its block.

    strips, matrix, reduction      the metal's currents, their matrix X, and a few that stand for all
    mean_field, local              eps(omega, q); eps, mu and kappa
    verdict, contours              how far the exact isofrequency contours lie from the local ones
    board_modes, chain             the bare boards' modes; one cell as a scattering matrix
    network, interpolation         those matrices, interpolated in frequency
    waves, sample                  the complex Bloch wave; the S-parameters of N cells between feeds
    solve, limits, models          SI arrays in and out; the records
    diagrams                       the local medium's bands, and contours to draw
"""
