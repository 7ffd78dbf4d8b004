"""Throw-away TLS keys. Whoever can open a connection to dask can run code as its user."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from distributed import Security

from .pool import PoolError


@contextlib.contextmanager
def new_keys(folder: Path | None = None) -> Iterator[Path]:
    """A file with a new key and its self-signed certificate, for this user alone and for this context."""
    made = Security.temporary()
    handle, name = tempfile.mkstemp(prefix="keys-", suffix=".pem", dir=folder)
    path = Path(name)
    try:
        with os.fdopen(handle, "w") as file:
            if os.name == "posix" and path.stat().st_mode & 0o077:
                raise PoolError(f"{path.parent} cannot keep a file private, so it cannot hold a run's keys")
            file.write(made.tls_worker_key + made.tls_ca_file)
        yield path
    finally:
        path.unlink(missing_ok=True)


def read_keys(path: Path) -> Security:
    """Settings under which each end of a connection trusts only the holders of this file."""
    key, mark, rest = path.read_text().partition("-----BEGIN CERTIFICATE")
    files = {"key": key, "cert": mark + rest}
    roles = {
        f"tls_{role}_{part}": files[part] for role in ("client", "scheduler", "worker") for part in files
    }
    return Security(require_encryption=True, tls_ca_file=files["cert"], **roles)
