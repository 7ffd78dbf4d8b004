"""A column of a long table, in about the memory of its text. A list of cells takes eight times that."""

from collections.abc import Sequence
from typing import Any

_CHUNK = 2**12  # cells
_BETWEEN = "\0"  # which no decoded text holds


class PackedCells(Sequence[Any]):
    """Cells that are only appended and read. Each full chunk of text is kept as one string."""

    def __init__(self) -> None:
        self._chunks: list[str | list[Any]] = []
        self._last: list[Any] = []

    def append(self, cell: Any) -> None:
        if len(self._last) == _CHUNK:
            is_text = all(type(cell) is str for cell in self._last)
            self._chunks.append(_BETWEEN.join(self._last) if is_text else self._last)
            self._last = []
        self._last.append(cell)

    def __len__(self) -> int:
        return _CHUNK * len(self._chunks) + len(self._last)

    def __getitem__(self, index: Any) -> Any:
        places = range(len(self))[index]
        if isinstance(places, int):
            return self._unpacked(places // _CHUNK)[places % _CHUNK]
        chunks = {number: self._unpacked(number) for number in {place // _CHUNK for place in places}}
        return [chunks[place // _CHUNK][place % _CHUNK] for place in places]

    def _unpacked(self, number: int) -> list[Any]:
        chunk = self._chunks[number] if number < len(self._chunks) else self._last
        return chunk.split(_BETWEEN) if isinstance(chunk, str) else chunk
