"""Where a file comes from, and what its reader may be told about it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from desk.errors import InputError

MEGABYTE = 2**20


@dataclass(frozen=True)
class Upload:
    """A file that is already in memory."""

    name: str
    data: bytes


Source = Path | Upload


@dataclass(frozen=True)
class ReadOptions:
    """Settles what a file leaves ambiguous."""

    decimal: Literal["point", "comma"] | None = None
    dates: Literal["dmy", "mdy"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    warn: Callable[[str], None] = field(default=lambda _: None, compare=False)
    """Hears of what is read as it is written, but may be a slip."""


NO_OPTIONS = ReadOptions()


def read_bytes(source: Source, limit: int) -> bytes:
    """The file's content. No more than the limit is ever read."""
    if isinstance(source, Upload):
        data = source.data
    else:
        try:
            with source.open("rb") as file:
                data = file.read(limit + 1)
        except (OSError, ValueError) as error:
            raise InputError(f"{source}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limit:
        raise InputError(f"{source.name}: is larger than the limit of {limit // MEGABYTE} MB")
    return data


def quoted(text: str) -> str:
    """A user's text in a message, cut to a readable length."""
    return repr(text if len(text) <= 48 else text[:45] + "...")
