"""How writing fails, and how long it waits."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from ..core.errors import LaplaceError
from ..core.progress import Progress

# Seconds. Long enough for someone's save to another table of the same file to end.
LOCK_PATIENCE = 60.0
LOCK_RETRY = 0.05

Result = TypeVar("Result")


class RefusedError(Exception):
    """A database's own words for a failure."""


class LockedError(RefusedError):
    def __init__(self) -> None:
        super().__init__("it is locked")


class WriteError(LaplaceError):
    def __init__(self, where: object, cause: object) -> None:
        super().__init__(
            f"{where} could not be written: {str(cause).strip().rstrip('.')}. Earlier results are as they were. "
            "Check for free space, for permission, and that no other program is using it."
        )


@contextlib.contextmanager
def writing(where: object) -> Iterator[None]:
    try:
        yield
    except (OSError, RefusedError) as error:
        raise WriteError(where, getattr(error, "strerror", None) or error) from None


def patiently(attempt: Callable[[], Result], progress: Progress) -> Result:
    """Try again while something else holds a lock, until the run is cancelled."""
    began = time.monotonic()
    while True:
        try:
            return attempt()
        except LockedError:
            if time.monotonic() - began > LOCK_PATIENCE:
                raise
        progress.tick()
        time.sleep(LOCK_RETRY)
