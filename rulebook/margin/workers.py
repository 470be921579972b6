"""Sharing work among threads. The pieces do not depend on how many threads there are, so neither does any figure."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

Progress = Callable[[int, int], None]
"""Told how much of the work is done, and of how much."""
_WHOLE = 10_000


@dataclass(frozen=True)
class Workers:
    threads: int = 1
    progress: Progress = lambda done, of: None

    def part(self, start: float, end: float) -> "Workers":
        """The same workers, for a stage that takes their progress from one share of the whole to another."""

        def progress(done: int, of: int) -> None:
            self.progress(round(_WHOLE * (start + (end - start) * done / of)), _WHOLE)

        return Workers(self.threads, progress)

    def each(self, work: Callable[[slice], None], count: int, size: int) -> None:
        """Do `count` items, in pieces of `size`."""
        pieces = [slice(start, min(start + size, count)) for start in range(0, count, size)]
        pool = ThreadPoolExecutor(self.threads)
        try:
            results = (pool.map if min(self.threads, len(pieces)) > 1 else map)(work, pieces)
            for piece, _ in zip(pieces, results, strict=True):
                self.progress(piece.stop, count)
        finally:
            pool.shutdown(cancel_futures=True)
