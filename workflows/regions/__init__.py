"""Regions of a design space, their reductions and their exact boundaries."""
