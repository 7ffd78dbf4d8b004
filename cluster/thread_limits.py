"""One BLAS and OpenMP thread for each task, so that N workers do not start N x N."""

import contextlib
import functools
import sys
import threading
from typing import Any

#: For a process that has not loaded its libraries yet.
ENVIRONMENT = {
    **{f"{name}_NUM_THREADS": "1" for name in ("OMP", "MKL", "OPENBLAS", "BLIS", "NUMBA", "NUMEXPR")},
    "VECLIB_MAXIMUM_THREADS": "1",
}


_lock = threading.Lock()


@functools.lru_cache(maxsize=1)
def _libraries(modules: int) -> Any:
    """The search is slow, and only imports add libraries, so it is repeated only if there are new modules."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def limit_threads(stack: contextlib.ExitStack) -> None:
    """Until the stack unwinds, limit the libraries that this thread sees with more than one thread.

    OpenMP and MKL have a setting for each thread. OpenBLAS has one for the process, which only the thread
    that set it first can change. So an executor calls this in the thread that owns it, and in each task.
    """
    with _lock:
        libraries = _libraries(len(sys.modules))
        if wide := [item.filepath for item in libraries.lib_controllers if (item.num_threads or 1) > 1]:
            stack.enter_context(libraries.select(filepath=wide).limit(limits=1))
