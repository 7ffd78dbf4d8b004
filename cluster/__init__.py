"""Where tasks run. Each place is a ``concurrent.futures`` executor; `executor.py` says what they add to it.

threads.py       threads of this process
processes/       worker processes on this machine, which survive a model that crashes or hangs
dask_cluster/    a dask.distributed cluster: the user's own, or one that a run starts
batch/           such a cluster, with its workers in the jobs of a batch queue
worker.py        the program of one of those jobs
"""
