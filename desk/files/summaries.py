"""Rows that add up or average the rows above, whatever stands beside their label."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from desk.files.columns import FIGURES, Column
from desk.files.grid import Unreadable

_THINGS = r"(?:clearing )?(?:members?|firms?|participants?|accounts?|groups?|scenarios?|rows?|days?|dates?|bids?)"
_ALL = rf"all(?: \d+)?(?: {_THINGS})?|overall|combined|aggregate"
_MEAN = r"(?:daily |monthly )?(?:averages?|avg|mean)(?: ?\(.*\)| (?:of|per) .*)?"
SUMMARY = re.compile(rf"\W*(?:{_ALL}|(?P<mean>{_MEAN}))\W*", re.IGNORECASE)
FILLER = re.compile(rf"\W*(?:{_ALL}|\d+ {_THINGS}|n/a)\W*|[-–—. ]+", re.IGNORECASE)
"""What people put in the cells of a totals row that have nothing to say."""


@dataclass
class _Tally:
    rows: int = 0
    sums: dict[str, Decimal] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)

    def add(self, figures: Mapping[str, Decimal | int]) -> None:
        self.rows += 1
        self.counts.update(figures.keys())
        for name, figure in figures.items():
            self.sums[name] = self.sums.get(name, Decimal(0)) + figure

    def gives(self, name: str, figure: Decimal | int, *, mean: bool) -> bool:
        total = self.sums.get(name, Decimal(0))
        if not mean:
            return figure == total
        rounding = Decimal("0.5" if figure == int(figure) else "0.05")
        return any(abs(total / count - figure) <= rounding for count in (self.rows, self.counts[name]) if count)


class Summaries:
    """Ask about rows from the top down, and put each that is not a record in `left_out`."""

    def __init__(self, columns: Sequence[Column], values: Mapping[str, Sequence[Any]]) -> None:
        self.values = values
        self.figure_names = [column.name for column in columns if column.kind in FIGURES]
        self.others = [column for column in columns if column.kind not in FIGURES]
        self.left_out: set[int] = set()
        self._groups: dict[tuple[str, ...], dict[tuple[Any, ...], _Tally]] = {}
        self._reached: dict[tuple[str, ...], int] = {}
        self._run, self._run_reached = _Tally(), 0

    def figures(self, index: int) -> dict[str, Decimal | int]:
        cells = ((name, self.values[name][index]) for name in self.figure_names)
        return {name: value for name, value in cells if isinstance(value, Decimal | int)}

    def is_certain(self, index: int, label: str) -> bool | None:
        """None if the row sums up no two rows above. True if all its figures do, and it names nothing new."""
        beside = [column for column in self.others if _says_something(self.values[column.name][index], label)]
        mean = bool((found := SUMMARY.fullmatch(label)) and found["mean"])
        figures, certain = self.figures(index), None
        for tally in self._tallies(index, tuple(column.name for column in beside)):
            agreeing = [figure for name, figure in figures.items() if tally.gives(name, figure, mean=mean)]
            if tally.rows > 1 and any(agreeing):
                certain = bool(certain) or len(agreeing) == len(figures)
        return certain and all(column.kind == "date" or self._like(index, (column.name,)).rows for column in beside)

    def _tallies(self, index: int, beside: tuple[str, ...]) -> Iterator[_Tally]:
        """The rows since the last total, all the rows above, and those of the same scenario, date or the like."""
        for row in range(self._run_reached, index):
            if row in self.left_out:
                self._run = _Tally()
            else:
                self._run.add(self.figures(row))
        self._run_reached = index
        yield self._run
        for names in {(), beside, *((name,) for name in beside)}:
            yield self._like(index, names)

    def _like(self, index: int, names: tuple[str, ...]) -> _Tally:
        groups = self._groups.setdefault(names, {})
        for row in range(self._reached.get(names, 0), index):
            if row not in self.left_out:
                groups.setdefault(self._key(row, names), _Tally()).add(self.figures(row))
        self._reached[names] = index
        return groups.get(self._key(index, names), _Tally())

    def _key(self, index: int, names: Iterable[str]) -> tuple[Any, ...]:
        return tuple(self.values[name][index] for name in names)


def _says_something(value: Any, label: str) -> bool:
    if isinstance(value, str):
        return value != label and not FILLER.fullmatch(value)
    return value is not None and not isinstance(value, Unreadable)
