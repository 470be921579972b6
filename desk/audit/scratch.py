"""Temporary files for whatever grows with a fund's age, so that verifying holds one history at a time."""

import json
import os
import pickle
import sqlite3
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import IO, Generic, TypeVar

from desk.errors import Unreachable

K = TypeVar("K")
V = TypeVar("V")
Scratch = sqlite3.Connection


@contextmanager
def open_scratch() -> Iterator[tuple[Scratch, "Spool"]]:
    """The files have no names, so nothing is left behind even if the process is killed."""
    try:
        with closing(sqlite3.connect("")) as scratch, tempfile.TemporaryFile() as file:
            scratch.execute("PRAGMA journal_mode = OFF")
            scratch.execute("PRAGMA cache_size = -8000")  # KiB
            yield scratch, Spool(file)
    except (sqlite3.OperationalError, OSError) as error:
        raise Unreachable(
            f"The audit could not use its temporary file ({error}). Set TMPDIR to a folder with room for twice the "
            "unpacked bundle, and verify it again."
        ) from None


class Spool:
    """Large pieces in a plain file. A child process may read them, which it may not do with the database."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._places = file, dict[str, tuple[int, int]]()

    def __setitem__(self, key: str, piece: bytes) -> None:
        self._places[key] = len(piece), self._file.tell()
        self._file.write(piece)
        self._file.flush()

    def __getitem__(self, key: str) -> bytes:
        return os.pread(self._file.fileno(), *self._places[key])


class Shelf(Generic[K, V]):
    """A dictionary on disk. It unpickles only what this process put there, and never a bundle's own bytes."""

    def __init__(self, scratch: Scratch, name: str) -> None:
        self._run, self._name = scratch.execute, name
        self._run(f"CREATE TABLE {name} (key TEXT UNIQUE, value BLOB)")

    def __setitem__(self, key: K, value: V) -> None:
        self._run(f"INSERT OR REPLACE INTO {self._name} VALUES (?, ?)", (repr(key), pickle.dumps(value)))

    def __getitem__(self, key: K) -> V:
        if (value := self.get(key)) is None:
            raise KeyError(key)
        return value

    def get(self, key: K) -> V | None:
        row = self._run(f"SELECT value FROM {self._name} WHERE key = ?", (repr(key),)).fetchone()
        return pickle.loads(row[0]) if row else None

    def pop(self, key: K) -> V | None:
        value = self.get(key)
        self._run(f"DELETE FROM {self._name} WHERE key = ?", (repr(key),))
        return value

    def values(self) -> Iterator[V]:
        return (pickle.loads(value) for (value,) in self._run(f"SELECT value FROM {self._name} ORDER BY rowid"))


class Keys:
    """Each workflow's business keys. Every instruction has several, so they are read and written many at a time."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        scratch.execute("CREATE TABLE keys (workflow, key, fingerprint, PRIMARY KEY (workflow, key)) WITHOUT ROWID")

    def note(self, workflow: str, keys: Mapping[str, str | None]) -> None:
        rows = ((workflow, *pair) for pair in keys.items())
        self._scratch.executemany("INSERT OR REPLACE INTO keys VALUES (?, ?, ?)", rows)

    def used(self, workflow: str, wanted: Collection[str]) -> dict[str, str]:
        query = "SELECT key, fingerprint FROM keys WHERE workflow = ? AND key IN (SELECT value FROM json_each(?))"
        rows = self._scratch.execute(query, (workflow, json.dumps(list(wanted))))
        return {key: fingerprint for key, fingerprint in rows if fingerprint}
