"""Backing up a home, while it is in use too, and restoring one."""

import hashlib
import json
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from desk.errors import InputError, Unreachable
from desk.hosting import web_key
from desk.hosting.home import RECORDS_URL, Home
from desk.hosting.server import cluster

MANIFEST = "backup.json"
_LOCK_SECONDS = 30


def back_up(home: Home, folder: Path) -> datetime:
    """Copy both databases as they stood at one moment, which is returned.

    Temporal stores an activity's input before the activity writes to the records, and its completion after. So while
    no write to the records can commit, the two agree, but for a write that Temporal will retry to no further effect.
    Writers are held only for as long as it takes to begin reading each database.
    """
    _check_is_embedded()
    for file in _databases(home):
        if not file.is_file():
            raise InputError(f"{home.path} has no {file.name}, so it is no home with a server of its own.")
    try:
        with _new_folder(folder) as draft, ExitStack() as stack:
            with closing(_open(home.records_file)) as writers:
                writers.execute("BEGIN IMMEDIATE")
                readers = {file.name: stack.enter_context(_snapshot(file)) for file in _databases(home)}
                taken = datetime.now(UTC)
            for name, reader in readers.items():
                _copy(reader, draft / name)
            _copy_web_key(home.path, draft)
            facts = {"taken_at": taken.isoformat(), "files": {name: _sha256(draft / name) for name in readers}}
            (draft / MANIFEST).write_text(json.dumps(facts, indent=2))
    except sqlite3.Error as error:
        raise Unreachable(f"No backup was made of {home.path}: {error}.") from None
    return taken


def restore(folder: Path, home: Home) -> datetime:
    """Make a new home from a backup. Returns when that was taken."""
    _check_is_embedded()
    try:
        facts = json.loads((folder / MANIFEST).read_text())
        taken = datetime.fromisoformat(facts["taken_at"])
        digests = {file.name: facts["files"][file.name] for file in _databases(home)}
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{folder} is no backup: its {MANIFEST} is missing or cannot be read.") from None
    with _new_folder(home.path) as draft:
        for name, digest in digests.items():
            shutil.copyfile(folder / name, draft / name)
            if _sha256(draft / name) != digest:
                raise InputError(f"{folder / name} has changed since the backup was taken. Nothing was restored.")
        _copy_web_key(folder, draft)
    return taken


def _copy_web_key(source: Path, draft: Path) -> None:
    """Without it, a restored fund with signers would refuse every bid."""
    if (source / web_key.FILE).exists():
        shutil.copy(source / web_key.FILE, draft)


def _check_is_embedded() -> None:
    if os.environ.get(RECORDS_URL) or cluster():
        raise InputError(
            f"{RECORDS_URL} or Temporal's settings name a store outside the home. Back up and restore that with its "
            "own tools, as docs/deployment.md describes."
        )


def _databases(home: Home) -> tuple[Path, Path]:
    return home.records_file, home.temporal_file


def _open(file: Path) -> sqlite3.Connection:
    return sqlite3.connect(file, timeout=_LOCK_SECONDS, isolation_level=None)


@contextmanager
def _snapshot(file: Path) -> Iterator[sqlite3.Connection]:
    """Both databases have a write-ahead log, so a reader keeps its view and holds up no writer."""
    with closing(_open(file)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT count(*) FROM sqlite_master").fetchall()
        yield reader


def _copy(reader: sqlite3.Connection, to: Path) -> None:
    with closing(_open(to)) as copy:
        reader.backup(copy)
        if (finding := copy.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(f"{to.name} is damaged ({finding})")


@contextmanager
def _new_folder(path: Path) -> Iterator[Path]:
    """It is filled under another name, so it appears whole or not at all. Only its owner may read it."""
    try:
        if path.exists() and any(path.iterdir()):
            raise InputError(f"{path} is not empty. Name a new folder: nothing is ever overwritten.")
        path = path.resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f".{path.name}-", dir=path.parent) as scratch:
            (draft := Path(scratch) / "draft").mkdir(mode=0o700)
            yield draft
            for file in (*draft.iterdir(), draft):
                _flush(file)
            draft.rename(path)
        _flush(path.parent)
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror}.") from None


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _sha256(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
