"""Files are written beside their destinations, and take their places only once all are whole."""

from __future__ import annotations

import contextlib
import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from ..core.errors import LaplaceError
from .locations import DATABASES

LOCK_PATIENCE = 5.0  # seconds
# Left over from an earlier file of the same name, these would describe the new one wrongly.
COMPANIONS = {".shp": (".prj", ".qpj", ".qix", ".sbn", ".sbx", ".cpg"), ".csv": (".csvt",)}


class WriteError(LaplaceError):
    def __init__(self, where: object, cause: object) -> None:
        super().__init__(
            f"{where} could not be written: {str(cause).rstrip('.')}. Earlier results are as they were. "
            "Check for free space, for permission, and that no other program has the file open."
        )


@contextlib.contextmanager
def writing(where: object) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise WriteError(where, getattr(error, "strerror", None) or error) from None


def database(path: Path) -> contextlib.closing[sqlite3.Connection]:
    return contextlib.closing(sqlite3.connect(path, isolation_level=None))


def _copy_database(source: Path, target: Path) -> None:
    """SQLite's own copy is one transaction, and is safe while QGIS has the file open."""
    began = time.monotonic()

    def give_up_if_locked(status: int, remaining: int, total: int) -> None:
        if status in (5, 6) and time.monotonic() - began > LOCK_PATIENCE:  # SQLITE_BUSY, SQLITE_LOCKED
            raise sqlite3.OperationalError("it is locked")

    with database(source) as old, database(target) as new:
        old.backup(new, progress=give_up_if_locked)


def _stamp(path: Path) -> list[int]:
    return [file.stat().st_mtime_ns for file in (path, Path(f"{path}-wal")) if file.exists() and file.stat().st_size]


class Staging:
    def __init__(self) -> None:
        self._folders: dict[Path, Path] = {}
        self._shared: dict[Path, list[int]] = {}

    def path_for(self, destination: Path) -> Path:
        """Where to write instead. A database starts as a copy, so that its other tables stay."""
        destination = destination.resolve()
        if destination not in self._folders:
            with writing(destination):
                self._folders[destination] = Path(tempfile.mkdtemp(prefix=".laplace-", dir=destination.parent))
                if destination.suffix.lower() in DATABASES and destination.exists() and destination.stat().st_size:
                    _copy_database(destination, self._folders[destination] / destination.name)
                    self._shared[destination] = _stamp(destination)
        return self._folders[destination] / destination.name

    def commit(self) -> None:
        undo: list[Callable[[], object]] = []
        try:
            for destination in sorted(self._folders, key=lambda path: path in self._shared):
                with writing(destination):
                    (self._copy_back if destination in self._shared else self._swap_in)(destination, undo)
        except WriteError:
            for step in reversed(undo):
                step()
            raise

    def _swap_in(self, destination: Path, undo: list[Callable[[], object]]) -> None:
        folder = self._folders[destination]

        def move(source: Path, target: Path) -> None:
            os.replace(source, target)
            undo.append(lambda: os.replace(target, source))

        fresh = sorted(folder.iterdir())
        stale = [destination.with_suffix(suffix) for suffix in COMPANIONS.get(destination.suffix.lower(), ())]
        for old in dict.fromkeys([*(destination.parent / file.name for file in fresh), *stale]):
            if old.is_file():
                move(old, folder / f"{old.name}.old")
        for file in fresh:
            move(file, destination.parent / file.name)

    def _copy_back(self, destination: Path, undo: list[Callable[[], object]]) -> None:
        folder = self._folders[destination]
        if _stamp(destination) != self._shared[destination]:
            raise WriteError(destination, "something else changed it during the run")
        if len(self._shared) > 1:
            _copy_database(destination, folder / "old")
            undo.append(lambda: _copy_database(folder / "old", destination))
        _copy_database(folder / destination.name, destination)

    def discard(self) -> None:
        for folder in self._folders.values():
            shutil.rmtree(folder, ignore_errors=True)
