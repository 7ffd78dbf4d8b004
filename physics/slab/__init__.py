"""Guided waves on a grounded wire-medium slab (Nefedov & Viitanen 2005)."""
