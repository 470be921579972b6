"""What verifying may be asked to hold. A fund's age makes a bundle's pieces more numerous, and no larger.

A piece is whatever is read at once: a history, a payload, a step, a line, or another file.
"""

import zlib
from dataclasses import dataclass

from desk.errors import InputError

MIB = 2**20
USUAL_MIB = 512
MOST_FILES = 200_000
MOST_TIMES_PACKED = 50
"""A real bundle unpacks to about five times its size."""


class TooLarge(InputError):
    def __init__(self, what: str, limit: str) -> None:
        super().__init__(f"The bundle is refused: {what} {limit}. If you trust it, raise the limits with --most-mib.")


def values_in(json: bytes) -> int:
    """No fewer than parsing would make. Parsed, `{},` takes 25 times its size, so size alone is too weak a limit."""
    return json.count(b",") + json.count(b"{") + json.count(b"[")


@dataclass(frozen=True)
class Limits:
    """`most_mib` is a limit that the auditor set on the whole. Above the usual one, it raises the others in step."""

    most_mib: int | None = None

    def whole_mib(self, packed_bytes: int) -> int:
        return self.most_mib or max(USUAL_MIB, MOST_TIMES_PACKED * packed_bytes // MIB)

    @property
    def piece_bytes(self) -> int:
        """Temporal ends a history at 50 MiB, and a workflow continues as new at 4 MiB."""
        return self._raised(128 * MIB)

    @property
    def piece_values(self) -> int:
        return self._raised(6_000_000)

    @property
    def memory_bytes(self) -> int:
        return self._raised(2048 * MIB)

    def check(self, what: str, size: int, values: int) -> None:
        if size > self.piece_bytes:
            raise TooLarge(what, f"unpacks to more than {self.piece_bytes // MIB:,} MiB")
        if values > self.piece_values:
            raise TooLarge(what, f"holds more than {self.piece_values:,} values")

    def checked(self, what: str, json: bytes) -> bytes:
        if len(json) > self.piece_values:
            self.check(what, len(json), values_in(json))
        return json

    def unpacked(self, what: str, packed: bytes) -> bytes:
        """It is measured before any of it is kept."""
        unpacker, size, values, rest = zlib.decompressobj(), 0, 0, packed
        while not unpacker.eof:
            if not (chunk := unpacker.decompress(rest, MIB)) and not unpacker.eof:
                raise ValueError("it is cut short")
            size, values, rest = size + len(chunk), values + values_in(chunk), unpacker.unconsumed_tail
            self.check(what, size, values)
        return chunk if size == len(chunk) else zlib.decompress(packed)

    def _raised(self, usual: int) -> int:
        return usual * max(USUAL_MIB, self.most_mib or 0) // USUAL_MIB
