"""Where a store lies, and plain operations on its files. Keys are paths with slashes, from its top."""

import contextlib
import itertools
import os
import re
import shlex
import shutil
import tarfile
import uuid
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

from ..errors import InputError
from ..spec.text import user_path

StorePath = str | os.PathLike[str]

_MEMBERS_SEARCHED = 10_000  # of a tar file, which has no index


@runtime_checkable
class Location(Protocol):
    """It pickles as its address alone, and ``str`` gives that address."""

    def top(self) -> list[str]:
        """The names of the files and folders at the top; none if there is nothing there."""

    def keys(self, prefix: str) -> Iterator[str]:
        """Every file below a folder."""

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

    def __str__(self) -> str:
        return str(self.path)

    def top(self) -> list[str]:
        for archive in (self.path, *self.path.parents):
            if archive.is_file() and (command := _packing(archive)):
                raise InputError(
                    f"{archive} is a {'zipped' if command == 'unzip' else 'packed'} store, and a store is "
                    f"used as a folder. Unpack it first: {command} {shlex.quote(str(archive))}"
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

    def exists(self, key: str) -> bool:
        return (self.path / key).is_file()

    def read(self, key: str) -> bytes | None:
        try:
            return (self.path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, content: bytes, replace: bool = True) -> None:
        target = self.path / key
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f"{target.name}.{uuid.uuid4().hex}.partial")
        try:
            partial.write_bytes(content)
            if not replace:
                with contextlib.suppress(OSError):  # it exists, or the file system has no hard links
                    target.hardlink_to(partial)
            if replace or not target.exists():
                partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)

    def delete(self, key: str) -> None:
        target = self.path / key
        if target.is_dir() and not target.is_symlink():
            shutil.rmtree(target)
        else:
            target.unlink(missing_ok=True)

    def free_bytes(self) -> float:
        return shutil.disk_usage(next(path for path in (self.path, *self.path.parents) if path.exists())).free
