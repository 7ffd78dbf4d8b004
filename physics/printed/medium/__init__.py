"""Printed rings as a medium: eps(omega, q), the local tensors, the verdict, complex waves and samples.

docs/theory/printed-medium.md has the equations, whose numbers stand on the lines that compute them. Fields
vary as exp(j omega t - j q.r), k is the wavenumber in vacuum, and lengths are in units of the period c.
Arrays of frequencies come first, and are never mixed in one sum, so that no result depends on its block.

    strips, table, matrix          the metal's currents, their harmonics, and their matrix X
    reduction                      a few currents that stand for all
    mean_field, condensed, local   eps(omega, q); its matrix among few unknowns; eps, mu and kappa
    verdict, contours              how far the exact isofrequency contours lie from the local ones
    board_modes, chain, feeds      the bare boards' modes; one cell, and each end, as a scattering matrix
    network, interpolation         those matrices, interpolated in frequency
    waves, sample                  the complex Bloch wave; the S-parameters of N cells between feeds
    harmonic_sum, elimination      the two compiled loops that they share
    solve, limits, models          SI arrays in and out; the records
    diagrams                       the local medium's bands, and contours to draw
"""
