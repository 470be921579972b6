"""Telling a totals row from a record, such as that of a member who is really called Total."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import accumulate
from typing import Any

from desk.files.columns import FIGURES
from desk.files.grid import Stored
from desk.files.layout import Layout
from desk.files.summaries import FILLER, SUMMARY, Summaries

_WORD = r"(?:grand[ -]?|sub[ -]?)?totals?|sum|summe|gesamt(?:summe)?|totaal|totale"
_LABEL = re.compile(rf"\W*(?:{_WORD})(?: ?\(.*\))?\W*", re.IGNORECASE)
_MENTION = re.compile(rf"\b(?:{_WORD})\b", re.IGNORECASE)
_EITHER = "could be a totals row or a record; delete it if it is a total, or else move it to the top"


def find_totals(layout: Layout, values: Mapping[str, Sequence[Any]]) -> tuple[set[int], dict[int, str]]:
    """The indexes of the totals rows, and why others cannot be told either way."""
    judge = _Judge(layout, values)
    totals, doubts = set(), {}
    for index in sorted(judge.candidates):
        verdict = judge.verdict(index)
        if verdict is True:
            totals.add(index)
        elif verdict:
            doubts[index] = verdict
    doubts |= {index: _EITHER for label in judge.summing for index in judge.records.get(label, ())}
    last = len(layout.rows) - 1
    if last > 0 and last not in judge.labels and last not in judge.summaries.left_out:
        verdict = judge.unlabelled(last)
        if verdict is True:
            totals.add(last)
        elif verdict:
            doubts[last] = verdict
    return totals, doubts


def _mentions(texts: Sequence[str]) -> set[str]:
    """The texts with a word for a total. Plain searches first spare most of them the slower pattern."""
    likely = (text for text in texts if "tota" in (lower := text.lower()) or "sum" in lower or "gesamt" in lower)
    return set(filter(_MENTION.search, likely))


class _Judge:
    """A verdict is True for a total, False for a record, and otherwise the problem."""

    def __init__(self, layout: Layout, values: Mapping[str, Sequence[Any]]) -> None:
        self.layout, self.values = layout, values
        self.columns = list(layout.columns.values())
        self.ids = [column.name for column in self.columns if column.kind == "id"]
        self.words = [column.name for column in self.columns if column.kind in ("id", "text")]
        self.labels: dict[int, str] = {}
        self.candidates: dict[int, str] = {}
        """The labels, and those that count only if the figures bear them out: Average, or Total beside an id."""
        for cells in (layout.leads, *(values[name] for name in self.words)):
            mentions = _mentions([cell for cell in cells if isinstance(cell, str)])
            for index, cell in enumerate(cells if mentions else ()):
                if cell == "SUM" and self.ids and values[self.ids[0]][index] not in (None, cell):
                    continue  # Beside a member's id it is a symbol.
                if cell in mentions and not self._has_own_id(index, str(cell)):
                    self.labels.setdefault(index, str(cell))
                elif cell in mentions and _LABEL.fullmatch(str(cell)):
                    self.candidates.setdefault(index, str(cell))
        self.candidates = self._summary_labels() | self.candidates | self.labels
        self.summaries = Summaries(self.columns, values)
        self.summing: set[str] = set()
        self.records: dict[str, list[int]] = {}
        self.running: dict[str, list[Decimal | int]] = {}
        self.since = 0

    def _has_own_id(self, index: int, label: str) -> bool:
        ids = [self.values[name][index] for name in self.ids]
        return label not in ids and any(isinstance(id_, str) for id_ in ids)

    def _summary_labels(self) -> dict[int, str]:
        """Words such as All and Average, where they stand in place of the row's id."""
        if not self.ids:
            return {}
        cells = [id_ or lead for id_, lead in zip(self.values[self.ids[0]], self.layout.leads, strict=True)]
        found = {cell for cell in set(cells) if isinstance(cell, str) and SUMMARY.fullmatch(cell)}
        return {index: str(cell) for index, cell in enumerate(cells if found else ()) if cell in found}

    def verdict(self, index: int) -> bool | str:
        label = self.candidates[index]
        verdict = index in self.labels and self._labelled(index)
        exact = bool(_LABEL.fullmatch(label) or SUMMARY.fullmatch(label))
        # A word that earlier records have beside their ids is the name of an account or a scenario.
        is_name = label in self.records and (not exact or self._has_own_id(index, label))
        if verdict is not True and not is_name and (certain := self.summaries.is_certain(index, label)) is not None:
            verdict = (certain and exact) or verdict or _EITHER
            if verdict is True:
                self.summing.add(label)
        if verdict is False:
            self.records.setdefault(label, []).append(index)
        else:
            self.summaries.left_out.add(index)
        if verdict is True:
            self.since = index + 1
        return verdict

    def _labelled(self, index: int) -> bool | str:
        label, figures = self.labels[index], self.summaries.figures(index)
        exact = bool(_LABEL.fullmatch(label))
        agreeing = [name for name, figure in figures.items() if figure in self._sums(name, index)]
        some, every = any(figures[name] for name in agreeing), len(agreeing) == len(figures)
        if self._is_sum_formula(index) or (exact and self._label_displaces_a_value(index)):
            verdict: bool | str = True
        elif not self._is_complete(index):
            verdict = some or (exact and (every or self._mismatch(index)))
        elif label in self.records or self._is_described(index) or len(self.labels) == len(self.layout.rows):
            verdict = False
        elif not exact:
            verdict = some and every and index > 1 and _EITHER
        elif every and index and len(self.columns) > len(self.words):
            verdict = True
        elif some and (index or (every and len(self.layout.rows) > 2)):
            verdict = _EITHER if index else "could be a totals row, as it adds up the rows below; delete it if it is"
        else:
            verdict = index == len(self.layout.rows) - 1 and (self._mismatch(index) if figures else _EITHER)
        return verdict

    def unlabelled(self, index: int) -> bool | str:
        """A last row with no words at all, whose figures add up those above."""
        if any(
            self.values[name][index] is not None for name in self.values if name not in self.summaries.figures(index)
        ):
            return False
        figures = self.summaries.figures(index)
        if not any(figures.values()) or any(figure not in self._sums(name, index) for name, figure in figures.items()):
            return False
        others_have_ids = any(all(self.values[name][:index]) for name in self.ids)
        if self._is_sum_formula(index) or (index > 1 and (others_have_ids or not self._is_complete(index))):
            return True
        return index > 1 and len(figures) > 1 and _EITHER

    def _sums(self, name: str, index: int) -> tuple[Decimal | int, Decimal | int]:
        """What a total here would be: of the whole column, or of the rows since the last total."""
        if name not in self.running:
            counted = (
                value if isinstance(value, Decimal | int) and not self._looks_total(row) else 0
                for row, value in enumerate(self.values[name])
            )
            self.running[name] = list(accumulate(counted, initial=0))
        running = self.running[name]
        whole = running[index] if index == len(self.layout.rows) - 1 else running[-1]
        return whole, running[index] - running[self.since]

    def _looks_total(self, index: int) -> bool:
        if index not in self.labels:
            return False
        if not self._is_complete(index) or self._is_sum_formula(index):
            return True
        return bool(_LABEL.fullmatch(self.labels[index])) and not self._is_described(index)

    def _is_complete(self, index: int) -> bool:
        return all(self.values[column.name][index] is not None for column in self.columns if column.required)

    def _is_described(self, index: int) -> bool:
        """It has a name or a date beside the label, as a total does not."""
        others = (self.values[column.name][index] for column in self.columns if column.kind not in FIGURES)
        return any(value not in (None, self.labels[index]) and not FILLER.fullmatch(str(value)) for value in others)

    def _is_sum_formula(self, index: int) -> bool:
        return any(isinstance(cell, Stored) and cell.is_sum for cell in self.layout.rows[index])

    def _label_displaces_a_value(self, index: int) -> bool:
        cells = zip(self.columns, self.layout.rows[index], strict=True)
        return any(cell == self.labels[index] and column.name not in self.words for column, cell in cells)

    def _mismatch(self, index: int) -> str:
        name, figure = next(
            (n, f) for n, f in self.summaries.figures(index).items() if f not in self._sums(n, index) or f
        )
        return (
            f"looks like a totals row, but has {figure} for {name} where the rows add up to "
            f"{self._sums(name, index)[0]}; correct or delete it, or if it is a record move it to the top"
        )
