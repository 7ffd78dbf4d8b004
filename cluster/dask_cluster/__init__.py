"""Executors on a dask.distributed cluster, and what its workers do with a task."""
