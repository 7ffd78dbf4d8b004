"""Rings and strips printed on boards, solved in full by Galerkin's method."""
