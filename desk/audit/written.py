"""The lines that the workflows wrote, and whether a bundle's files hold each of them once."""

import hashlib
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from pydantic import TypeAdapter

from desk.audit.findings import Finding
from desk.audit.histories import compare, read_json
from desk.audit.scratch import Scratch, Shelf
from rulebook.model import Frozen

_MOST_STRAYS = 1000
_Line = tuple[int, bytes]


class Source(NamedTuple):
    """Unless `certain`, the write may not have happened yet."""

    workflow: str
    event: int | None
    certain: bool


class Written:
    """What one file should hold. A step's lines usually stand together in it, so they are first looked for as one."""

    def __init__(self, scratch: Scratch, name: str, model: type[Frozen]) -> None:
        self.name, self.count, self._model = name, 0, model
        self._together, self._single = (_Unclaimed(scratch, f"{model.__name__}_{how}") for how in ("run", "line"))
        self._strays = Shelf[int, bytes](scratch, f"{model.__name__}_stray")

    def add(self, lines: Sequence[bytes], source: Source) -> None:
        if lines:
            self._together.add(self.count, lines, source)
            self.count += len(lines)

    def check(self, lines: Iterator[bytes]) -> Iterator[Finding]:
        """The file must hold all that the workflows wrote, once each, and nothing else."""
        name, strays = self.name, list[int]()
        for number, line in self._from_first_out_of_place(enumerate(lines, 1)):
            if not (self._single.claim(line) or self._single.claim(self._as_written_today(line))):
                strays.append(number)
                self._strays[number] = line
            if len(strays) > _MOST_STRAYS:
                fault = f"no workflow wrote line {strays[0]} or {_MOST_STRAYS:,} later ones, so the rest were not read"
                yield Finding(name, fault, None, _shown(self._strays[strays[0]]), "(nothing)")
                return
        missing = ((source, text) for _, text, source in self._single if source.certain)
        for number in strays:
            line, what = self._strays[number], f"line {number} of {name}"
            if first := next(missing, None):
                (workflow, event, _), text = first
                found = list(compare(workflow, event, what, line, text, TypeAdapter(self._model)))
                yield from found or [Finding(workflow, f"{what} is not as it was written", event)]
            else:
                yield Finding(name, f"no workflow wrote line {number}", None, _shown(line), "(nothing)")
        for (workflow, event, _), text in missing:
            yield Finding(workflow, f"{name} lacks a line", event, "(nothing)", _shown(text))

    def _from_first_out_of_place(self, lines: Iterator[_Line]) -> Iterator[_Line]:
        """Claims the lines up to there. Whatever is then unclaimed is filed again, line by line."""
        due = deque[tuple[int, bytes, Source]]()
        for number, line in lines:
            if not due and (claimed := self._together.claim(line)):
                due += _lines_of(*claimed)
            if not due or due[0][1] != line:
                lines = chain([(number, line)], lines)
                break
            due.popleft()
        for serial, text, source in chain(due, (line for each in self._together for line in _lines_of(*each))):
            self._single.add(serial, [text], source)
        return lines

    def _as_written_today(self, line: bytes) -> bytes:
        try:
            read_json(line)
            return self._model.model_validate_json(line).model_dump_json().encode()
        except (ValueError, RecursionError):
            return line


class _Unclaimed:
    """Stretches of lines, in the order in which they were written. Each is found by its first line."""

    def __init__(self, scratch: Scratch, table: str) -> None:
        self._run, self._table = scratch.execute, table
        self._run(f"CREATE TABLE {table} (serial INTEGER PRIMARY KEY, first, workflow, event, certain, text)")
        self._run(f"CREATE INDEX {table}_first ON {table} (first)")

    def add(self, serial: int, lines: Sequence[bytes], source: Source) -> None:
        row = serial, _digest(lines[0]), *source, b"\n".join(lines)
        self._run(f"INSERT INTO {self._table} VALUES (?, ?, ?, ?, ?, ?)", row)

    def claim(self, line: bytes) -> tuple[int, bytes, Source] | None:
        if found := next(self._rows("WHERE first = ? ORDER BY serial LIMIT 1", _digest(line)), None):
            self._run(f"DELETE FROM {self._table} WHERE serial = ?", found[:1])
        return found

    def __iter__(self) -> Iterator[tuple[int, bytes, Source]]:
        return self._rows("ORDER BY serial")

    def _rows(self, which: str, *values: bytes) -> Iterator[tuple[int, bytes, Source]]:
        rows = self._run(f"SELECT serial, text, workflow, event, certain FROM {self._table} {which}", values)
        return ((serial, text, Source(*source)) for serial, text, *source in rows)


def _lines_of(first: int, text: bytes, source: Source) -> Iterator[tuple[int, bytes, Source]]:
    return ((serial, line, source) for serial, line in enumerate(text.split(b"\n"), first))


def _digest(text: bytes) -> bytes:
    return hashlib.sha256(text).digest()


def _shown(line: bytes) -> str:
    return line[:300].decode(errors="replace")
