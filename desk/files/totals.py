"""Telling a totals row from a record, such as that of a member who is really called Total.

The first case that fits a row decides, and a row that fits none is a record. A doubtful row is refused, because a
wrong guess would silently drop a member or count a column twice.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from desk.files.layout import Layout
from desk.files.total_clues import Clues, Sheet

_EITHER = "could be a totals row or a record; delete it if it is a total, or else move it to the top"
_ON_TOP = "could be a totals row, as it adds up the rows below; delete it if it is"
_WRONG = "looks like a totals row, but has {mismatch}; correct or delete it, or if it is a record move it to the top"


class Case(NamedTuple):
    name: str
    fits: Callable[[Clues], object]
    doubt: str | None = None
    """What the user is told. With no doubt, the row is a total and is left out."""


_GROUP_SUMMARY = Case(
    "Total, All or Average, with the sums or means of a group of rows above",
    lambda row: row.has_summary_word and row.sums_up_a_group,
)
LABELLED = (
    Case(
        "a label beside a SUM formula",
        lambda row: row.mentions_total and row.has_sum_formula,
    ),
    Case(
        "Total where a figure or a date belongs",
        lambda row: row.says_only_total and row.label_displaces_a_value,
    ),
    Case(
        "a label in a row that is too empty for a record, with a figure that adds up",
        lambda row: row.mentions_total and not row.is_complete and row.some_add_up,
    ),
    Case(
        "Total in a row that is too empty for a record, with no figure that is wrong",
        lambda row: row.says_only_total and not row.is_complete and row.all_add_up,
    ),
    Case(
        "a bare Total below the first row, whose figures all add up",
        lambda row: row.says_only_total and row.is_bare and row.index and row.all_add_up and not row.sheet.only_words,
    ),
    _GROUP_SUMMARY,
    Case(
        "Total in a row that is too empty for a record, with wrong figures",
        lambda row: row.says_only_total and not row.is_complete,
        _WRONG,
    ),
    Case(
        "a bare Total below the first row, of whose figures only some add up",
        lambda row: row.says_only_total and row.is_bare and row.index and row.some_add_up,
        _EITHER,
    ),
    Case(
        "a bare Total in the first row, which adds up two or more rows below",
        lambda row: row.says_only_total and row.is_bare and len(row.sheet.rows) > 2 and _adds_up(row),
        _ON_TOP,
    ),
    Case(
        "a bare Total in the last row, with wrong figures",
        lambda row: row.says_only_total and row.is_bare and row.is_last and row.figures,
        _WRONG,
    ),
    Case(
        "a bare Total in the last row, with no figures to check",
        lambda row: row.says_only_total and row.is_bare and row.is_last,
        _EITHER,
    ),
    Case(
        "a name such as Total Securities, with figures that add up",
        lambda row: row.is_bare and row.index > 1 and _adds_up(row),
        _EITHER,
    ),
    Case(
        "any label, with a figure that sums up a group of rows above",
        lambda row: row.sums_up_a_group is not None,
        _EITHER,
    ),
)
UNLABELLED_LAST = (
    Case(
        "sums alone, made by a SUM formula",
        lambda row: _is_sums_alone(row) and row.has_sum_formula,
    ),
    Case(
        "sums alone, without the id or another cell that a record would have",
        lambda row: _is_sums_alone(row) and row.index > 1 and (row.rows_above_have_ids or not row.is_complete),
    ),
    Case(
        "several sums alone, in a table whose records look the same",
        lambda row: _is_sums_alone(row) and row.index > 1 and len(row.figures) > 1,
        _EITHER,
    ),
)


def _adds_up(row: Clues) -> bool:
    return row.some_add_up and row.all_add_up


def _is_sums_alone(row: Clues) -> bool:
    return row.has_only_figures and _adds_up(row)


def find_totals(layout: Layout, values: Mapping[str, Sequence[Any]]) -> tuple[set[int], dict[int, str]]:
    """The indexes of the totals rows, and why others cannot be told either way."""
    sheet = Sheet(layout, values)
    totals: set[int] = set()
    doubts: dict[int, str] = {}

    def judge(index: int, cases: Sequence[Case]) -> Case | None:
        row = Clues(sheet, index)
        if (case := next((case for case in cases if case.fits(row)), None)) is None:
            return None
        sheet.summaries.left_out.add(index)
        if case.doubt is None:
            totals.add(index)
            sheet.after_last_total = index + 1
        else:
            doubts[index] = _WRONG.format(mismatch=row.mismatch()) if case.doubt is _WRONG else case.doubt
        return case

    summary_labels = set()
    for index, label in sorted(sheet.labels.items()):
        if (case := judge(index, LABELLED)) is None:
            sheet.records_by_label.setdefault(label, []).append(index)
        elif case is _GROUP_SUMMARY:
            summary_labels.add(label)
    # A label that marks one group's total is unlikely to name a record elsewhere in the same table.
    doubts |= {index: _EITHER for label in summary_labels for index in sheet.records_by_label.get(label, ())}
    last = len(sheet.rows) - 1
    if last > 0 and last not in sheet.strong_labels and last not in sheet.summaries.left_out:
        judge(last, UNLABELLED_LAST)
    return totals, doubts
