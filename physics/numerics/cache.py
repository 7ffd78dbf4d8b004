"""A disk cache of compiled kernels that cannot give old results or crash.

numba's own cache notices a change only in the file that defines a function, so a caller keeps its old
callees. It also raises on a truncated file, loads a corrupted one, and fails at import when no folder is
writable. Here a file is named after everything that went into it, carries a checksum and is written by
rename. Whatever goes wrong, the kernel is compiled again.
"""

import ast
import contextlib
import functools
import hashlib
import logging
import os
import pickle
import sys
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core import caching, compiler, serialize

log = logging.getLogger("metasweep.compile")

_DIGEST_BYTES = 32
_STALE_SECONDS = 30 * 86400


def cache_folder() -> Path:
    """Where compiled kernels are kept: ``METASWEEP_CACHE_DIR``, or the user's cache folder."""
    return Path(
        os.environ.get("METASWEEP_CACHE_DIR") or platformdirs.user_cache_dir("metasweep")
    ).expanduser()


@functools.cache
def _read(source: Path) -> tuple[bytes, tuple[Path, ...]]:
    """A source file's digest, and the files that it imports relatively."""
    text = source.read_bytes()
    imported = []
    for node in ast.parse(text).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            base = source.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for module in (base, *(base / alias.name for alias in node.names)):
                imported += [module.parent / f"{module.name}.py", module / "__init__.py"]
    return hashlib.sha256(text).digest(), tuple(path for path in imported if path.is_file())


@functools.cache
def _source_stamp(source: Path) -> str:
    """A digest of a source file and of all that it imports from its package, however indirectly."""
    seen, queue = {source}, [source]
    while queue:
        fresh = set(_read(queue.pop())[1]) - seen
        seen |= fresh
        queue += fresh
    return hashlib.sha256(b"".join(sorted(_read(path)[0] for path in seen))).hexdigest()


class KernelCache(caching.NullCache):
    """The cache of one function, in the interface that numba's dispatcher calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        # Taken at import, so that it describes the code in memory even if the files change later.
        self._stamp = _source_stamp(Path(function.__code__.co_filename))

    def _path(self, signature: Any, codegen: Any) -> Path:
        arguments = tuple(getattr(signature, "args", signature))
        versions = (sys.version, numba.__version__, np.__version__)
        switches = [vars(numba.config)[name] for name in ("BOUNDSCHECK", "OPT")]
        key = repr((self._stamp, arguments, codegen.magic_tuple(), versions, switches))
        return cache_folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.kernel"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with contextlib.suppress(Exception):
            content = self._path(sig, target_context.codegen()).read_bytes()
            digest, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            if hashlib.sha256(payload).digest() == digest:
                return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:
            log.warning("%s holds addresses of this process and cannot be cached", self._name)
            return
        payload = serialize.dumps(cres._reduce())
        with contextlib.suppress(OSError, RuntimeError):  # the latter where there is no home folder
            path = self._path(sig, cres.codegen)
            partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}.partial")
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            try:
                partial.write_bytes(hashlib.sha256(payload).digest() + payload)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
            for other in path.parent.glob(f"{self._name}-*.kernel*"):
                if other.stat().st_mtime < time.time() - _STALE_SECONDS:
                    other.unlink()
