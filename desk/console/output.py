"""Tables for people, JSON for programs, and files. Users' text is never read as markup or as terminal codes."""

import codecs
import io
import json
import os
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from desk.errors import InputError

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for programs.")]
_IN_ASCII = str.maketrans("−–—×÷‘’“”·\xa0", "---x/''\"\". ") | str.maketrans(
    {"…": "...", "→": "->", "≤": "<=", "≥": ">="}
)


def write_in_any_locale() -> None:
    """Where the terminal's encoding lacks a character, write the nearest plain one, or else its code."""

    def respelt(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        text = error.object[error.start : error.end].translate(_IN_ASCII)
        return text.encode("ascii", "backslashreplace").decode(), error.end

    codecs.register_error("respelt", respelt)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="respelt")


def plain(text: str) -> str:
    """Text with its control characters shown, not obeyed."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str = "", *, bold: bool = False) -> None:
    typer.secho(plain(text), bold=bold or None)


def warn(text: str) -> None:
    typer.secho(plain(text), err=True, fg="yellow")


def write_file(path: Path, data: bytes) -> None:
    try:
        path.write_bytes(data)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def check_csv_targets(targets: Iterable[Path | None], sources: Iterable[Path | None]) -> None:
    check_targets(targets, sources, "CSV", ".csv")


def check_targets(targets: Iterable[Path | None], sources: Iterable[Path | None], form: str, *endings: str) -> None:
    """Before the work is done: no output may replace an input or another output, or go where it cannot."""
    taken = [path for path in sources if path]
    for target in filter(None, targets):
        if any(_is_same_file(target, other) for other in taken):
            raise InputError(f"{target}: this run already reads or writes that file; choose another name")
        if target.suffix.casefold() not in endings:
            raise InputError(f"{target}: the file is written as {form}, so its name must end in {' or '.join(endings)}")
        if os.path.isdir(target) or not os.path.isdir(target.parent):
            raise InputError(f"{target}: cannot be written: it must be a file in a folder that exists")
        taken.append(target)


def _is_same_file(one: Path, other: Path) -> bool:
    """Only the disk knows of a hard link, or of a name in other capitals. An unwritten file has only its path."""
    try:
        return one.samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def print_json(value: Any) -> None:
    from rulebook.facts import in_words

    print(json.dumps(in_words(value), indent=2))


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Decimal is an amount. Columns of figures are aligned right, and no figure is ever cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from rulebook.words import amount_prefix, dollars

    cells = [[dollars(c) if isinstance(c, Decimal) else "" if c is None else str(c) for c in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    needed, amounts = 0, (amount_prefix(), f"−{amount_prefix()}")
    for index, header in enumerate(headers):
        column = [row[index] for row in cells if row[index]]
        figures = bool(column) and all(cell.startswith(amounts) or cell.endswith("%") for cell in column)
        table.add_column(Text(header), justify="right" if figures else "left", no_wrap=figures, overflow="fold")
        needed += 3 + min(28, max(map(len, [header, *column])))
    for row in cells:
        table.add_row(*(Text(plain(cell)) for cell in row))
    if title:
        say(f"\n{title}", bold=True)
    Console(width=max(needed, Console().width if sys.stdout.isatty() else 140)).print(table)
