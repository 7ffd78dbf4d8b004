"""A rectangular lattice of dipoles (Belov & Simovski 2005, homogenization)."""
