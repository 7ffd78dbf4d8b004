"""Writing small Touchstone files in plain Python, in the forms that instruments use."""

import numpy as np

UNITS = {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}


def lines(frequency, s, unit="GHz", form="RI", order=((0, 0), (1, 0), (0, 1), (1, 1))):
    """A line of numbers for each frequency."""
    values = np.stack([s[:, i, j] for i, j in order], axis=1)
    size = 20 * np.log10(abs(values)) if form == "DB" else abs(values)
    pairs = (values.real, values.imag) if form == "RI" else (size, np.angle(values, deg=True))
    table = np.c_[frequency / UNITS[unit], np.stack(pairs, axis=-1).reshape(len(s), -1)]
    return [" ".join(map(repr, row)) for row in table.tolist()]


def write(path, frequency, s):
    path.write_text("\n".join(["! a slab", "# GHz S RI R 50", *lines(frequency, s), ""]))
    return path
