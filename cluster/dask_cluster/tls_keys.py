"""Throw-away TLS keys. Whoever can open a connection to dask can run code as its user."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from distributed import Security

from ..executor import ClusterError

# Before and after now. dask's own certificates start now, so a node whose clock is behind refuses them.
_VALID = timedelta(days=365)


def _key_and_certificate() -> str:
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    start, end = [(now + span).replace(tzinfo=None) for span in (-_VALID, _VALID)]
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "metasweep")])
    certificate = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), start, end
    ).sign(key, hashes.SHA256())
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    return (secret + certificate.public_bytes(pem)).decode()


@contextlib.contextmanager
def new_keys(folder: Path | None = None) -> Iterator[Path]:
    """A file with a new key and its self-signed certificate, for this user alone and for this context."""
    handle, name = tempfile.mkstemp(prefix="keys-", suffix=".pem", dir=folder)
    path = Path(name)
    try:
        with os.fdopen(handle, "w") as file:
            if os.name == "posix" and path.stat().st_mode & 0o077:
                raise ClusterError(
                    f"{path.parent} cannot keep a file private, so it cannot hold a run's keys"
                )
            file.write(_key_and_certificate())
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
