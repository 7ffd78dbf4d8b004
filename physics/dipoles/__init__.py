"""Resonant point dipoles in chains, grids, lattices and waveguides (Belov & Simovski 2005)."""
