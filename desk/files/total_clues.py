"""What can be observed of a row that may be a total. `totals.py` draws the conclusions."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import accumulate
from typing import Any

from desk.files.columns import FIGURES
from desk.files.grid import Stored
from desk.files.layout import Layout
from desk.files.summaries import FILLER, SUMMARY, Summaries
from desk.files.total_labels import ONLY_TOTAL, find_labels, has_own_id

Figure = Decimal | int


class Sheet:
    """A table, and what has been decided so far. Rows are judged from the top down, as each depends on those above."""

    def __init__(self, layout: Layout, values: Mapping[str, Sequence[Any]]) -> None:
        self.rows, self.values, self.columns = layout.rows, values, list(layout.columns.values())
        self.ids = [values[column.name] for column in self.columns if column.kind == "id"]
        self.only_words = all(column.kind in ("id", "text") for column in self.columns)
        self.strong_labels, weak = find_labels(layout, values)
        self.labels = weak | self.strong_labels
        self.summaries = Summaries(self.columns, values)
        self.records_by_label: dict[str, list[int]] = {}
        self.after_last_total = 0
        self._running: dict[str, list[Figure]] = {}

    def sums(self, name: str, index: int) -> tuple[Figure, Figure]:
        """What a total in this row would be: of the whole column, or of the rows since the last total."""
        if name not in self._running:
            skipped = {row for row in self.strong_labels if Clues(self, row).is_left_out_of_sums}
            cells = enumerate(self.values[name])
            counted = (value if isinstance(value, Figure) and row not in skipped else 0 for row, value in cells)
            self._running[name] = list(accumulate(counted, initial=0))
        running = self._running[name]
        whole = running[index] if index == len(self.rows) - 1 else running[-1]
        return whole, running[index] - running[self.after_last_total]


class Clues:
    """One row's. Each is worked out only if a case asks for it."""

    def __init__(self, sheet: Sheet, index: int) -> None:
        self.sheet, self.index = sheet, index
        self.label = sheet.labels.get(index, "")
        self.mentions_total = index in sheet.strong_labels
        self.says_only_total = self.mentions_total and bool(ONLY_TOTAL.fullmatch(self.label))
        self.is_last = index == len(sheet.rows) - 1

    # The row's own cells.

    @property
    def has_summary_word(self) -> bool:
        """The label is Total, All members, Average or the like, and nothing more."""
        return bool(ONLY_TOTAL.fullmatch(self.label) or SUMMARY.fullmatch(self.label))

    @property
    def has_sum_formula(self) -> bool:
        return any(isinstance(cell, Stored) and cell.is_sum for cell in self.sheet.rows[self.index])

    @property
    def label_displaces_a_value(self) -> bool:
        cells = zip(self.sheet.columns, self.sheet.rows[self.index], strict=True)
        return any(cell == self.label and column.kind not in ("id", "text") for column, cell in cells)

    @cached_property
    def is_complete(self) -> bool:
        return all(self._value(column.name) is not None for column in self.sheet.columns if column.required)

    @property
    def is_described(self) -> bool:
        """It has a name or a date beside the label, as a total does not."""
        others = (self._value(column.name) for column in self.sheet.columns if column.kind not in FIGURES)
        return any(value not in (None, self.label) and not FILLER.fullmatch(str(value)) for value in others)

    @property
    def has_only_figures(self) -> bool:
        return all(name in self.figures or self._value(name) is None for name in self.sheet.values)

    @cached_property
    def figures(self) -> dict[str, Figure]:
        return self.sheet.summaries.figures(self.index)

    def _value(self, name: str) -> Any:
        return self.sheet.values[name][self.index]

    # The row against the rest of the table.

    @cached_property
    def is_bare(self) -> bool:
        """It would do as a record, but nothing says that it is one: no name or date, and no record so labelled."""
        sheet = self.sheet
        label_is_usual = self.label in sheet.records_by_label or len(sheet.strong_labels) == len(sheet.rows)
        return self.mentions_total and self.is_complete and not label_is_usual and not self.is_described

    @property
    def is_left_out_of_sums(self) -> bool:
        """A first guess, from the row's own cells, because the sums are needed before any row is judged."""
        return not self.is_complete or self.has_sum_formula or (self.says_only_total and not self.is_described)

    @property
    def rows_above_have_ids(self) -> bool:
        return any(all(column[: self.index]) for column in self.sheet.ids)

    @cached_property
    def _sums_found(self) -> list[Figure]:
        return [figure for name, figure in self.figures.items() if figure in self.sheet.sums(name, self.index)]

    @property
    def some_add_up(self) -> bool:
        """Zeros add up by chance too often to count."""
        return any(self._sums_found)

    @property
    def all_add_up(self) -> bool:
        return len(self._sums_found) == len(self.figures)

    @cached_property
    def sums_up_a_group(self) -> bool | None:
        """As `Summaries.is_certain`. A label that earlier records bear is taken to name an account or a scenario."""
        ids = [column[self.index] for column in self.sheet.ids]
        if self.label in self.sheet.records_by_label and (not self.has_summary_word or has_own_id(ids, self.label)):
            return None
        return self.sheet.summaries.is_certain(self.index, self.label)

    def mismatch(self) -> str:
        """Its first figure that is wrong or is not zero, beside the column's sum."""
        sums = {name: self.sheet.sums(name, self.index) for name in self.figures}
        name, figure = next((n, f) for n, f in self.figures.items() if f or f not in sums[n])
        return f"{figure} for {name} where the rows add up to {sums[name][0]}"
