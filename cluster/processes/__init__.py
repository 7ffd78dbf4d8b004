"""Worker processes under a supervisor, so that a point which crashes or hangs costs only itself.

    driver, or a dask worker                    fork server                 workers
    +-----------------------+   "one more"   +-----------------+   fork   +-----------------------+
    | Supervisor            | -------------> | has loaded the  | -------> | call the model in     |
    |   a thread for each   |                | libraries and   |          | their main thread,    |
    |   task under way      | <------------- | the kernels     |          | one task at a time    |
    +-----------------------+  exit status   +-----------------+          +-----------------------+
          |        ^                                                          |        ^
          |        +-------- Reply, and the CallStatus in shared memory ------+        |
          +----------------------------- the pickled task -----------------------------+

No library does this job. With one crashing task among eight, dask's Nanny lost two of them and loky five, and
dask cannot end a task that runs. pebble can, but leaves alive a solver that the task has started. And none of
them knows which point of a block was at fault.
"""
