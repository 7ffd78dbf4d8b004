"""Where blocks run: threads, local processes, a dask scheduler or a batch queue."""
