"""A store in S3, through obstore. Keys come from each process's environment, and never travel or show."""

import functools
import logging
import math
import os
import random
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, TypeVar

from ..errors import InputError
from .chunks import FileStart

try:
    import obstore
    from obstore.exceptions import AlreadyExistsError, BaseError
    from obstore.store import S3Store
except ImportError:
    raise InputError("s3:// stores need the extra 's3'. In the checkout, run: pip install '.[s3]'") from None

_SECRETS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_ENDPOINTS = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")  # as obstore ranks them
_ROLES = ("AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_CONTAINER_CREDENTIALS_", "AWS_SKIP_SIGNATURE")

# obstore's own retries are over in seconds. They are kept short, as Ctrl-C cannot reach them.
_PATIENCE, _LONGEST_PAUSE = 1800.0, 30.0  # seconds
# 501 (not implemented) and 505 (another version of HTTP) are the two server errors that never pass.
_BUSY = re.compile(r"SlowDown|RequestTimeout|status code: (429|(?!501|505)5\d\d)")
_NOT_IMPLEMENTED = re.compile(r"status code: 501|NotImplemented")
_OUT_OF_REACH = re.compile(r"error sending request|timed out|HTTP error")
#: The clients that have had an answer. For any other, silence means a wrong address rather than a bad hour.
_answered: set[int] = set()
_MOST_FOLDERS = 200  # that are looked into; a store has one for each array

log = logging.getLogger("metasweep")
T = TypeVar("T")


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
        retry_config={"max_retries": 3, "retry_timeout": timedelta(seconds=120)},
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

    def _ask(self, request: Callable[[S3Store], T], *harmless: type[Exception]) -> T | None:
        """Make a request, and again while the service is busy. A ``harmless`` error gives None."""
        store, start, pause, told = self._store, time.monotonic(), 0.5, False
        while True:
            try:
                answer = request(store)
            except harmless:
                answer = None
            except (BaseError, FileNotFoundError, PermissionError) as error:
                message = self._describe(error)
                passing = _BUSY.search(message) or (id(store) in _answered and _OUT_OF_REACH.search(message))
                if not passing or time.monotonic() - start > _PATIENCE:
                    raise OSError(message) from None
                if not told and pause > 1:
                    told = True
                    log.warning(f"Trying again for up to {_PATIENCE / 60:.0f} min: {message}")
                time.sleep(random.uniform(pause / 2, pause))  # so that workers do not come back together
                pause = min(2 * pause, _LONGEST_PAUSE)
                continue
            _answered.add(id(store))
            return answer

    def _describe(self, error: Exception) -> str:
        message = " ".join(str(error).partition("Debug source")[0].split())
        for secret in filter(None, map(os.environ.get, _SECRETS)):  # a refusal may quote them
            message = message.replace(secret, "***")
        return f"{self}: {message[:600]}"

    def top(self) -> list[str]:
        found: Any = self._ask(obstore.list_with_delimiter)
        folders = found["common_prefixes"]
        if len(folders) <= _MOST_FOLDERS:
            folders = [name for name in folders if self._holds_data(name)]
        return [*folders, *(item["path"] for item in found["objects"] if item["path"])]

    def _holds_data(self, folder: str) -> bool:
        """An erased store keeps its folders' markers, since obstore cannot name them to remove them."""

        def look(store: S3Store) -> bool:
            return any(item["size"] for batch in obstore.list(store, folder) for item in batch)

        return bool(self._ask(look))

    def keys(self, prefix: str) -> Iterator[str]:
        return iter(self._sizes(prefix))

    def file_starts(self, prefix: str, count: int) -> dict[str, FileStart]:
        """The listing has the sizes. An object is stored whole or not at all, so no more is asked for."""
        return {key: FileStart(size, None) for key, size in self._sizes(prefix).items()}

    def _sizes(self, prefix: str) -> dict[str, int]:
        """Of the files below a folder.

        Web consoles and copying tools mark a folder by an empty object ``name/``, listed here as ``name``.
        """

        def listing(store: S3Store) -> dict[str, int]:
            batches = obstore.list(store, prefix or None, chunk_size=1000)
            return {item["path"]: item["size"] for batch in batches for item in batch}

        sizes = self._ask(listing) or {}
        folders = {prefix, *(key.rpartition("/")[0] for key in sizes)}
        return {key: size for key, size in sizes.items() if size or key not in folders}

    def exists(self, key: str) -> bool:
        return self._ask(lambda store: obstore.head(store, key), FileNotFoundError) is not None

    def read(self, key: str) -> bytes | None:
        return self._ask(lambda store: bytes(obstore.get(store, key).bytes()), FileNotFoundError)

    def write(self, key: str, content: bytes, replace: bool = True) -> None:
        mode: Any = "overwrite" if replace else "create"
        try:
            self._ask(lambda store: obstore.put(store, key, content, mode=mode), AlreadyExistsError)
        except OSError as error:
            if not replace and _NOT_IMPLEMENTED.search(str(error)):
                raise OSError(
                    "this S3 service has no conditional writes (If-None-Match), which keep two sweeps out of "
                    f"one store. Run into a folder, and copy that to the bucket. It said: {error}"
                ) from None
            raise

    def delete(self, key: str) -> None:
        doomed = [key, *self.keys(key)]
        self._ask(lambda store: obstore.delete(store, doomed), FileNotFoundError)

    def free_bytes(self) -> float:
        return math.inf
