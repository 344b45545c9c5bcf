"""Records by key, in one SQLite file of bounded size. Trouble with the file never stops a run."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

FILE_NAME = "maintopt-simulation-1.sqlite"  # the number is the format's
MAX_BYTES = 250_000_000

_WAIT_FOR_LOCK = 10.0  # seconds; another run may be writing to the same folder
_NOT_DAMAGE = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_NOLFS,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_READONLY,
)
_MOST_FRESH_STARTS = 2


class Store:
    """When the file is full, the oldest records that this run has not used make room."""

    def __init__(self, folder: Path, max_bytes: int = MAX_BYTES) -> None:
        self.path = folder / FILE_NAME
        self.trouble = ""
        """Why nothing more is being saved. What was saved can still be read."""
        self._max_bytes = max_bytes
        self._connection: sqlite3.Connection | None = None
        self._fresh_starts = 0
        self._in_use: set[int] = set()

    def has(self, key: str) -> bool:
        return self._column("rowid", key) is not None

    def get(self, key: str) -> bytes | None:
        record = self._column("record", key)
        return record if isinstance(record, bytes) else None

    def put(self, key: str, record: bytes) -> None:
        """Each record is a transaction, so a kill or a full disk leaves the earlier ones whole."""
        if self.trouble:
            return
        with self._guarded(), self._open() as database:
            if self._make_room(database, len(record)):
                row = database.execute("INSERT OR REPLACE INTO batches VALUES (?, ?)", (key, record)).lastrowid
                self._in_use.add(row or 0)
            else:
                self.trouble = f"this run has filled the {self._max_bytes / 1e6:,.0f} MB that it may take"

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    def _column(self, name: str, key: str) -> object:
        with self._guarded():
            if self._connection or self.path.exists():
                query = f"SELECT rowid, {name} FROM batches WHERE key = ?"
                for row, value in self._open().execute(query, (key,)).fetchall():
                    self._in_use.add(row)
                    return value
        return None

    def _open(self) -> sqlite3.Connection:
        if self._connection is None:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = sqlite3.connect(self.path, timeout=_WAIT_FOR_LOCK)
            # Waiting for the disk would guard only against a power cut, whose damage the checksums find.
            self._connection.execute("PRAGMA synchronous = OFF")
            self._connection.execute("CREATE TABLE IF NOT EXISTS batches (key TEXT PRIMARY KEY, record BLOB)")
            # Damage that showed only later would take with it the records that this run had already read.
            if self._connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                raise sqlite3.DatabaseError("the file is damaged")
        return self._connection

    def _make_room(self, database: sqlite3.Connection, size: int) -> bool:
        def used() -> int:
            pages, free, each = (
                database.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("page_count", "freelist_count", "page_size")
            )
            return (pages - free) * each

        if self.path.stat().st_size + size <= self._max_bytes or used() + size <= self._max_bytes:
            return True
        for (row,) in database.execute("SELECT rowid FROM batches ORDER BY rowid").fetchall():
            if row not in self._in_use:
                database.execute("DELETE FROM batches WHERE rowid = ?", (row,))
                if used() + size <= 0.9 * self._max_bytes:
                    break
        return used() + size <= self._max_bytes

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.trouble = error.strerror or str(error)
        except (sqlite3.Error, UnicodeDecodeError, MemoryError) as error:  # garbled pages give all three
            if (getattr(error, "sqlite_errorcode", 0) & 0xFF) in _NOT_DAMAGE:
                self.trouble = str(error)
            else:
                self._start_afresh()

    def _start_afresh(self) -> None:
        self.close()
        self._in_use.clear()
        self._fresh_starts += 1
        for path in (self.path, self.path.with_name(f"{FILE_NAME}-journal")):
            with suppress(OSError):
                path.unlink()
        if self._fresh_starts > _MOST_FRESH_STARTS:
            self.trouble = "the file is damaged again and again"
