"""The points of a block that are still in play, as a kernel gets them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Points:
    """Values that broadcast to ``shape``, and where their results go in the block.

    Attributes:
        order: Which of the block's dimensions each axis is, while the points are the whole block.
        index: Each point's flat position in the block, once some have been left out.
    """

    values: Mapping[str, Any]
    shape: tuple[int, ...]
    order: tuple[int, ...]
    index: np.ndarray | None = None

    @classmethod
    def of_block(cls, values: Mapping[str, np.ndarray], shape: tuple[int, ...], order: list[int]) -> "Points":
        turned = {name: array.transpose(order) if array.ndim else array for name, array in values.items()}
        return cls(turned, tuple(shape[axis] for axis in order), tuple(order))

    @property
    def is_block(self) -> bool:
        """Whether they are all of the block's points, in its own order."""
        return self.index is None and self.order == tuple(sorted(self.order))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def positions(self) -> np.ndarray:
        if self.index is not None:
            return self.index
        block = [self.shape[self.order.index(axis)] for axis in range(len(self.order))]
        return np.arange(np.prod(block, dtype=np.intp)).reshape(block).transpose(self.order)

    def plus(self, values: Mapping[str, Any]) -> "Points":
        return replace(self, values={**self.values, **values})

    def keep(self, mask: Any) -> "Points | None":
        """The points where the mask holds. They stay a grid if it varies along one axis only."""
        mask = self._aligned(mask)
        if mask.all() or not mask.any():
            return self if mask.all() else None
        axes = [axis for axis, size in enumerate(mask.shape) if size > 1]
        full = np.broadcast_to(mask, self.shape)

        def cut(value: Any) -> Any:
            if np.ndim(value) == 0:
                return value
            array = self._aligned(value)
            if len(axes) > 1:
                return np.broadcast_to(array, self.shape)[full]
            return array.compress(mask.ravel(), axes[0]) if array.shape[axes[0]] > 1 else array

        index = cut(self.positions())
        return Points(
            {name: cut(value) for name, value in self.values.items()}, index.shape, self.order, index
        )

    def indexed(self) -> "Points":
        return replace(self, index=self.positions())

    def cut(self, axis: int, start: int, stop: int) -> "Points":
        """A stretch along one axis, which stays a grid."""
        pick = (*[slice(None)] * axis, slice(start, stop))
        values = {
            name: self._aligned(value)[pick]
            if np.ndim(value) and self._aligned(value).shape[axis] > 1
            else value
            for name, value in self.values.items()
        }
        index = self.positions()[pick]
        return Points(values, index.shape, self.order, index)

    def halves(self) -> Iterator["Points"]:
        """Two parts of two or more points."""
        axis = int(np.argmax(self.shape))
        first = np.arange(self.shape[axis]) < self.shape[axis] // 2
        first = first.reshape([-1 if other == axis else 1 for other in range(len(self.shape))])
        yield from filter(None, (self.keep(first), self.keep(~first)))

    def put(self, block: np.ndarray, value: Any, mask: Any = None) -> None:
        """Write a value for each point, or for those where the mask holds, into an array over the block."""
        own = block.shape[len(self.order) :]
        if self.index is None and mask is None:
            block.transpose(*self.order, *range(len(self.order), block.ndim))[...] = value
        elif mask is None:
            block.reshape(-1, *own)[self.index] = value
        else:
            block.reshape(-1, *own)[self.positions()[np.broadcast_to(mask, self.shape)]] = value

    def _aligned(self, value: Any) -> np.ndarray:
        array = np.asarray(value)
        return array.reshape((1,) * (len(self.shape) - array.ndim) + array.shape)
