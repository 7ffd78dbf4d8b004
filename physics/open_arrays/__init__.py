"""Chains and plane grids of dipoles in open space (Belov & Simovski 2005)."""
