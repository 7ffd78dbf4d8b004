"""Evaluating in memory, and running into a store: here, on a cluster or as a submitted job."""
