"""A file for HDF5 to write to, from which it never gets an error.

After a write has failed, as on a full disk, HDF5 cannot close its file, and crashes the process. Here the
error is kept back, and what could not be written is held in memory, until HDF5 has closed the file.
"""

import io
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from dask.callbacks import Callback


class _FileThatDefersErrors(io.RawIOBase):
    def __init__(self, file: io.FileIO) -> None:
        self.error: OSError | None = None
        self._file, self._position, self._size = file, 0, 0
        self._unwritten: list[tuple[int, bytes]] = []  # each with its place in the file

    def readable(self) -> bool:
        return True

    writable = seekable = readable

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        start = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._size}[whence]
        self._position = start + offset
        return self._position

    def write(self, content: Any) -> int:
        whole = rest = memoryview(content).cast("B")
        if self.error is None:
            try:
                self._file.seek(self._position)
                while rest:
                    rest = rest[self._file.write(rest) :]
            except OSError as error:
                self.error = error
        if self.error is not None:
            self._unwritten.append((self._position, bytes(whole)))
        self._position += len(whole)
        self._size = max(self._size, self._position)
        return len(whole)

    def readinto(self, buffer: Any) -> int:
        target, start = memoryview(buffer).cast("B"), self._position
        end = max(start, min(start + len(target), self._size))
        self._file.seek(start)
        target[: end - start] = self._file.read(end - start).ljust(end - start, b"\0")
        for place, content in self._unwritten:
            low, high = max(start, place), min(end, place + len(content))
            if low < high:
                target[low - start : high - start] = content[low - place : high - place]
        self._position = end
        return end - start

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        try:
            self._file.truncate(self._size)
        except OSError as error:
            self.error = self.error or error
        return self._size

    def raise_error(self, *task: object) -> None:
        if self.error is not None:
            raise self.error


def write_hdf5(path: Path, write: Callable[[Any], object]) -> None:
    """Call ``write`` on a new file object.

    An error is raised before dask's next task, so that the rest of a large dataset is not held. The call has
    a thread of its own, since Ctrl-C within one of HDF5's writes would be such a failure too.
    """
    with io.FileIO(path, "w+") as plain:
        file = _FileThatDefersErrors(plain)
        with Callback(pretask=file.raise_error), ThreadPoolExecutor(1) as thread:
            try:
                thread.submit(write, file).result()
            except KeyboardInterrupt:
                file.error = InterruptedError()
                raise
        file.raise_error()
