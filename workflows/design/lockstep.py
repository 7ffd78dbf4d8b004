"""Several of scipy's optimizers at once, so that their small requests make one batch for all the cores.

An optimizer calls its function and waits, so each needs a thread. Only one thread runs at a time, always in
the same order, which keeps a search repeatable.
"""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

#: Has the model run on points, which are rows, and returns their numbers among the trials.
Ask = Callable[[np.ndarray], np.ndarray]


class _CancelledError(BaseException):
    """Unwinds an optimizer. It is no `Exception`, as scipy catches some of those."""


class _Searcher:
    def __init__(self, search: Callable[[Ask], Any]) -> None:
        self.request: np.ndarray | None = None
        self.result: Any = None
        self._error: BaseException | None = None
        self._answer: np.ndarray | None = None
        self._its_turn, self._our_turn = threading.Semaphore(0), threading.Semaphore(0)
        self._cancelled = False
        threading.Thread(target=self._live, args=(search,), name="metasweep-search", daemon=True).start()

    def _live(self, search: Callable[[Ask], Any]) -> None:
        try:
            self._wait()
            with np.errstate(all="ignore"):
                self.result = search(self._ask)
        except BaseException as error:
            self._error = error
        self.request = None
        self._our_turn.release()

    def _wait(self) -> None:
        self._its_turn.acquire()
        if self._cancelled:
            raise _CancelledError

    def _ask(self, points: np.ndarray) -> np.ndarray:
        self.request = points
        self._our_turn.release()
        self._wait()
        assert self._answer is not None
        return self._answer

    def resume(self, answer: np.ndarray | None = None) -> None:
        """Let it go on until its next request, or its end."""
        self._answer = answer
        self._its_turn.release()
        self._our_turn.acquire()
        if self._error is not None:
            raise self._error

    def cancel(self) -> None:
        self._cancelled = True
        self._its_turn.release()


def in_lockstep(searches: Sequence[Callable[[Ask], Any]], ask: Ask) -> list[Any]:
    """What each search returns. Whenever all that are left wait for points, ``ask`` gets these together."""
    searchers = [_Searcher(search) for search in searches]
    try:
        for searcher in searchers:
            searcher.resume()
        while waiting := [(one, one.request) for one in searchers if one.request is not None]:
            answers = ask(np.concatenate([request for _, request in waiting]))
            ends = np.cumsum([len(request) for _, request in waiting])
            for (searcher, _), answer in zip(waiting, np.split(answers, ends[:-1]), strict=True):
                searcher.resume(answer)
    finally:
        for searcher in searchers:
            searcher.cancel()
    return [searcher.result for searcher in searchers]
