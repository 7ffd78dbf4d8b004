"""A store in S3, through obstore. Keys come from each process's environment, and never travel or show."""

import contextlib
import functools
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from ..errors import InputError

try:
    import obstore
    from obstore.exceptions import AlreadyExistsError, BaseError
    from obstore.store import S3Store
except ImportError:
    raise InputError("s3:// stores need the extra 's3'. In the checkout, run: pip install '.[s3]'") from None

_SECRETS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_ENDPOINTS = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")  # as obstore ranks them
_ROLES = ("AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_CONTAINER_CREDENTIALS_", "AWS_SKIP_SIGNATURE")


@functools.lru_cache(maxsize=8)
def _client(name: str, prefix: str, settings: tuple[tuple[str, str], ...]) -> S3Store:
    """``settings`` is what obstore will read from the environment: a change there makes a new client."""
    given = dict(settings)
    has_keys = any(key.startswith((_SECRETS[0], *_ROLES)) for key in given)
    if not has_keys and given.get("AWS_EC2_METADATA_DISABLED", "").lower() == "true":
        raise InputError("there are no S3 keys. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.")
    endpoint = next((given[key] for key in _ENDPOINTS if given.get(key)), "")
    return S3Store(
        name,
        prefix=prefix or None,
        client_options={"allow_http": endpoint.startswith("http://")},
        retry_config={"max_retries": 6, "retry_timeout": timedelta(seconds=120)},
    )


@dataclass(frozen=True)
class Bucket:
    name: str
    prefix: str

    @classmethod
    def at(cls, address: str) -> "Bucket":
        name, _, prefix = address.partition("/")
        if re.search("[:@]", name) or re.search("[?]", prefix):  # not echoed: it may hold a key
            raise InputError("an s3:// address is a bucket and a path. Put keys in AWS_* variables instead.")
        if not prefix.strip("/"):
            raise InputError(f"s3://{name} is a whole bucket. Add a path, as in s3://{name}/sweep.zarr.")
        return cls(name, prefix.strip("/"))

    def __str__(self) -> str:
        return f"s3://{self.name}/{self.prefix}"

    @property
    def _store(self) -> S3Store:
        settings = sorted((key, value) for key, value in os.environ.items() if key.startswith("AWS_"))
        return _client(self.name, self.prefix, tuple(settings))

    def zarr(self) -> Any:
        from zarr.storage import ObjectStore

        return ObjectStore(self._store)

    @contextlib.contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except (BaseError, FileNotFoundError, PermissionError) as error:
            message = " ".join(str(error).partition("Debug source")[0].split())
            for secret in filter(None, map(os.environ.get, _SECRETS)):  # a refusal may quote them
                message = message.replace(secret, "***")
            raise OSError(f"{self}: {message[:600]}") from None

    def top(self) -> list[str]:
        with self.errors():
            found = obstore.list_with_delimiter(self._store)
        return [*found["common_prefixes"], *(item["path"] for item in found["objects"])]

    def keys(self, prefix: str) -> Iterator[str]:
        with self.errors():
            for batch in obstore.list(self._store, prefix or None, chunk_size=1000):
                yield from (item["path"] for item in batch)

    def exists(self, key: str) -> bool:
        with self.errors(), contextlib.suppress(FileNotFoundError):
            obstore.head(self._store, key)
            return True
        return False

    def read(self, key: str) -> bytes | None:
        with self.errors(), contextlib.suppress(FileNotFoundError):
            return bytes(obstore.get(self._store, key).bytes())
        return None

    def write(self, key: str, content: bytes, replace: bool = True) -> None:
        with self.errors(), contextlib.suppress(AlreadyExistsError):
            obstore.put(self._store, key, content, mode="overwrite" if replace else "create")

    def delete(self, key: str) -> None:
        doomed = [key, *self.keys(key)]
        with self.errors(), contextlib.suppress(FileNotFoundError):
            obstore.delete(self._store, doomed)

    def free_bytes(self) -> float:
        return math.inf
