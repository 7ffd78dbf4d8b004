"""Kernels: arrays in SI in, arrays out. Nothing here knows of units, labels, stores or tasks."""
