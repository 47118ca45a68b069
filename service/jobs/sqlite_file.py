"""SQLite's file, and the disk that it is on.

A database that has filled its disk cannot delete anything, nor record that a job failed, since
both are writes. So large writes stop short of a reserve, which also lets small jobs go on.
"""

import fcntl
import resource
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from service.jobs.outages import NoRoomError

_RESERVE_BYTES = 64 * 2**20
_RESERVE_SHARE = 1 / 8  # of a disk too small for that


class SqliteFile:
    def __init__(self, folder: Path) -> None:
        try:
            self.path = folder.expanduser().absolute() / "jobs.sqlite"
        except RuntimeError:
            raise RuntimeError(
                "This user has no home folder to keep jobs in. Set PFAR_DATA_DIR."
            ) from None
        self._has_free_pages = False

    def create(self) -> None:
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = self.path.with_suffix(".lock").open("w")
        except OSError as error:
            raise RuntimeError(
                f"Jobs cannot be kept in {self.path.parent}: {error.strerror}. Set PFAR_DATA_DIR "
                "to a folder that this user can write to, or set PFAR_DATABASE_URL."
            ) from None
        # A change of journal mode fails at once, with no wait, if another node is making it too.
        with lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            with closing(sqlite3.connect(self.path, timeout=30)) as connection:
                connection.execute("PRAGMA auto_vacuum = FULL")  # only works before the first table
                connection.execute("PRAGMA journal_mode = WAL")  # polls do not wait for writes

    def room(self, connection: sa.Connection) -> int:
        """The bytes that can be stored before the reserve is reached."""
        pages = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        size: int = connection.exec_driver_sql(pages).scalar_one()
        disk = shutil.disk_usage(self.path.parent)
        only_in_journal = max(0, size - self.path.stat().st_size)
        # Halved, since each page is written to the journal before it is copied to the file.
        room = (disk.free - only_in_journal - _reserve(disk.total)) // 2
        largest_file, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
        if largest_file != resource.RLIM_INFINITY:
            room = min(room, largest_file - size - _reserve(largest_file))
        return max(0, room)

    def require_room(self, connection: sa.Connection, size: int) -> None:
        if size > (room := self.room(connection)):
            raise NoRoomError(f"the disk has room for {room:,} more bytes, and {size:,} are due")

    def shrink(self, *, freed: bool) -> None:
        """The file shrinks only at a checkpoint."""
        self._has_free_pages |= freed
        if self._has_free_pages:
            # It locks out writers while it waits for readers, and a backup is one long read.
            # So it gives up soon, and the next call tries again.
            with closing(sqlite3.connect(self.path, timeout=0.2)) as connection:
                busy, _, _ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
            self._has_free_pages = bool(busy)


def _reserve(capacity: int) -> int:
    return min(_RESERVE_BYTES, int(_RESERVE_SHARE * capacity))
