"""Where a store lies, and plain operations on its files. Keys are paths with slashes, from its top."""

import contextlib
import errno
import functools
import io
import itertools
import os
import re
import shutil
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, TypeVar, runtime_checkable

from ..errors import InputError
from ..spec.text import user_path
from .chunks import FileStart
from .leftovers import PARTIAL, owned_name
from .windows import IS_WINDOWS, quote_for_shell, when_not_busy

StorePath = str | os.PathLike[str]
T = TypeVar("T")

_MEMBERS_SEARCHED = 10_000  # of a tar file, which has no index
_WRITE_TRIES = 3  # another run that clears up may take a partial file, or its folder, from under a writer
_READERS = 16  # of files' first bytes, whose time goes to waiting for a file server
_FILES_FOR_A_READER = 256


@runtime_checkable
class Location(Protocol):
    """It pickles as its address alone, and ``str`` gives that address."""

    def top(self) -> list[str]:
        """The names of the files and folders at the top; none if there is nothing there."""

    def keys(self, prefix: str) -> Iterator[str]:
        """Every file below a folder."""

    def file_starts(self, prefix: str, count: int) -> dict[str, FileStart]:
        """Of every file below a folder, by key, with up to ``count`` of its bytes."""

    def exists(self, key: str) -> bool: ...

    def read(self, key: str) -> bytes | None: ...

    def write(self, key: str, content: bytes, replace: bool = True) -> None:
        """Write a file whole or not at all. Without ``replace``, one that exists stays as it is."""

    def delete(self, key: str) -> None:
        """Remove a file or a folder, if it exists."""

    def free_bytes(self) -> float: ...


def locate(path: "StorePath | Location") -> Location:
    """The location of a folder or of an ``s3://`` address."""
    if isinstance(path, Location):
        return path
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"a store is given by its path, such as 'sweep.zarr', not as a {type(path).__name__}."
        )
    text = os.fspath(path)
    scheme = re.match(r"([A-Za-z][A-Za-z0-9+]+):/+", text)  # `Path` leaves one slash of the two
    if scheme is None:
        if not text.strip():
            raise InputError("the store's path is empty. Give one such as sweep.zarr.")
        return Folder(user_path(text).resolve())
    if scheme[1].lower() != "s3":
        raise InputError(f"{scheme[1]}:// stores are not supported. Use a folder or an s3:// address.")
    from .bucket import Bucket

    return Bucket.at(text[scheme.end() :])


def flushing(location: Location) -> Location:
    """The same place, where a file gets its name only once its content is on the disk.

    A node keeps what it writes in its memory for a while, and a file server may learn the name first. If the
    node then dies, the file is there, and empty. S3 has no such state.
    """
    return Folder(location.path, flush=True) if isinstance(location, Folder) else location


def _packing(path: Path) -> str | None:
    """The command that unpacks a file, if that is an archive with a zarr store in it."""
    with contextlib.suppress(OSError, EOFError, zipfile.BadZipFile, tarfile.TarError):
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                return "unzip" if any(name.endswith("zarr.json") for name in archive.namelist()) else None
        with tarfile.open(path) as bundle:
            names = (member.name for member in itertools.islice(bundle, _MEMBERS_SEARCHED))
            return "tar -xf" if any(re.search(r"zarr\.json$|\.zarr(/|$)", name) for name in names) else None
    return None


@dataclass(frozen=True)
class Folder:
    path: Path
    flush: bool = field(default=False, compare=False)

    def __str__(self) -> str:
        return str(self.path)

    def top(self) -> list[str]:
        for archive in (self.path, *self.path.parents):
            if archive.is_file() and (command := _packing(archive)):
                kind = "zipped" if command == "unzip" else "packed"
                command = "tar -xf" if IS_WINDOWS else command  # it has no unzip, and its tar reads both
                raise InputError(
                    f"{archive} is a {kind} store, and a store is used as a folder. "
                    f"Unpack it first: {command} {quote_for_shell(str(archive))}"
                )
        if self.path.is_file():
            raise InputError(f"{self} is a file, and a store is a folder. Choose another path.")
        return [entry.name for entry in self.path.iterdir()] if self.path.is_dir() else []

    def keys(self, prefix: str) -> Iterator[str]:
        def refuse(error: OSError) -> None:
            if not isinstance(error, FileNotFoundError | NotADirectoryError):
                raise error  # a folder that cannot be listed is not an empty one

        for folder, _, names in os.walk(self.path / prefix, onerror=refuse):
            start = Path(folder).relative_to(self.path)
            yield from ((start / name).as_posix() for name in names)

    def file_starts(self, prefix: str, count: int) -> dict[str, FileStart]:
        def read(keys: list[str]) -> dict[str, FileStart]:
            found = {}
            for key in keys:
                with contextlib.suppress(FileNotFoundError):
                    found[key] = _patiently(functools.partial(_start_of, f"{self.path}/{key}", count))
            return found

        keys = [key for key in self.keys(prefix) if not key.endswith(PARTIAL)]
        shares = [keys[at : at + _FILES_FOR_A_READER] for at in range(0, len(keys), _FILES_FOR_A_READER)]
        with ThreadPoolExecutor(_READERS) as readers:
            return {key: start for share in readers.map(read, shares) for key, start in share.items()}

    def exists(self, key: str) -> bool:
        return (self.path / key).is_file()

    def read(self, key: str) -> bytes | None:
        try:
            return _patiently((self.path / key).read_bytes)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, content: bytes, replace: bool = True) -> None:
        for _ in range(_WRITE_TRIES - 1):
            with contextlib.suppress(FileNotFoundError):
                return self._write(self.path / key, content, replace)
        return self._write(self.path / key, content, replace)

    def _write(self, target: Path, content: bytes, replace: bool) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f"{target.name}.{owned_name()}{PARTIAL}")
        try:
            with partial.open("wb") as file:
                file.write(content)
                if self.flush:
                    file.flush()
                    _sync(file.fileno())
            if not replace:
                with contextlib.suppress(OSError):  # it exists, or the file system has no hard links
                    target.hardlink_to(partial)
            if replace or not target.exists():
                when_not_busy(lambda: partial.replace(target))
        finally:
            when_not_busy(lambda: partial.unlink(missing_ok=True))

    def delete(self, key: str) -> None:
        target = self.path / key
        if target.is_dir() and not target.is_symlink():
            _patiently(lambda: shutil.rmtree(target))
        else:
            _patiently(lambda: target.unlink(missing_ok=True))

    def free_bytes(self) -> float:
        return shutil.disk_usage(next(path for path in (self.path, *self.path.parents) if path.exists())).free


def _patiently(operation: Callable[[], T]) -> T:
    """Outside Windows, a refusal to read or to remove is final."""
    return when_not_busy(operation) if IS_WINDOWS else operation()


def _start_of(path: str, count: int) -> FileStart:
    with io.FileIO(path) as file:
        return FileStart(os.fstat(file.fileno()).st_size, file.read(count))


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):  # the file system cannot
            raise
