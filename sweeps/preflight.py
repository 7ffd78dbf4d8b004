from typing import Any


def check_workers(pool: Any, space: Any, location: Any, tell: Any) -> None:
    raise NotImplementedError
