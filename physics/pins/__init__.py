"""A square lattice of real metal pins on a ground plane, solved by radial mode matching."""
