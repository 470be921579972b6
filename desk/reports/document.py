"""A report before it is put into a form. The page and the workbook are made from the same tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from markupsafe import Markup

from desk.explain import Explanation
from rulebook.fund.state import Fund
from rulebook.money import total


class Shortfall(str):
    """A result that the reader must not overlook."""


Cell = str | int | Decimal | Fraction | datetime | date | None
"""A Decimal is money, and a Fraction is a share of one."""
Row = Sequence[Cell]


@dataclass(frozen=True)
class Table:
    """Tables of one `sheet` have the same headers. In a workbook they run on, with their `keys` as first columns.

    On a page, a table with no rows is left out, and `brief` rows, where given, stand in for the full ones.
    """

    sheet: str
    caption: str
    headers: Sequence[str]
    rows: Sequence[Row]
    keys: Mapping[str, Cell] = field(default_factory=dict)
    summed: Sequence[str] = ()
    brief: Sequence[Row] | None = None
    on_page: bool = True

    @property
    def totals(self) -> Row:
        return [
            total(cell for row in self.rows if isinstance(cell := row[index], Decimal)) if name in self.summed else None
            for index, name in enumerate(self.headers)
        ]


@dataclass(frozen=True)
class Facts:
    """Named values. Those that are None are left out."""

    sheet: str
    values: Mapping[str, Cell]
    keys: Mapping[str, Cell] = field(default_factory=dict)

    @property
    def rows(self) -> list[Row]:
        return [(name, value) for name, value in self.values.items() if value is not None]


@dataclass(frozen=True)
class Heading:
    text: str


Block = Heading | Table | Facts | Explanation | Markup | str
"""Markup is a chart, and a plain string a paragraph."""


@dataclass(frozen=True)
class Report:
    """`sections` maps each heading to its blocks. One with no blocks is left out.

    A report that is not made from the fund's records says what it is `about`, and names its `source`.
    """

    title: str
    fund: Fund
    sections: Mapping[str, Sequence[Block]]
    about: str = ""
    source: str = ""

    @property
    def marked_title(self) -> str:
        return f"DRILL: {self.title}" if self.fund.clock.is_drill else self.title


def named(fund: Fund, member: str) -> str:
    name = fund.members[member].name
    return f"{member} ({name})" if name else member
