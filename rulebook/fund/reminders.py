"""What operators must hear because of an instruction: that the bar now threatens more, or that a refund is clear.

Many kinds of instruction can bring either about, so the fund is compared before and after each one.
"""

from rulebook.approval import Figures
from rulebook.facts import Fact, fact
from rulebook.fund import open_matters, periods
from rulebook.fund.books import Books
from rulebook.fund.state import Fund
from rulebook.occ.cooling_off import warning_times
from rulebook.revisions import Revision

_WATCHED = ("cases", "borrowings", "period", "margin_calls")


def after(books: Books, before: Fund, shown: Figures) -> Figures:
    """The instruction's figures, with any warning that its approver must read."""
    fund = books.fund
    # This spares most payments the comparison. An expected receipt changes only together with its case.
    if all(getattr(before, part) is getattr(fund, part) for part in _WATCHED):
        return shown
    waiting = (m for m in open_matters.awaiting_refund(before) if open_matters.of_former_member(before, m))
    open_matters.remind_of_refunds(books, [m for m in waiting if not open_matters.of_former_member(fund, m)])
    if fund.period is None or fund.revision < Revision.WARN_OF_ALL_THAT_THE_BAR_CATCHES:
        return shown
    known = _threatened(before)
    if not (new := [matter for name, matter in _threatened(fund).items() if name not in known]):
        return shown
    books.alert("bar-ahead", ends_at=fund.period.ends_at, matters=new)
    books.warnings.append(fact("notice.bar-ahead", ends_at=fund.period.ends_at, matters=new))
    line = fact("label.warning"), fact("bar-catches", last_day=fund.period.last_day, matters=new)
    return shown.but(lines=(*shown.lines, line))


def _threatened(fund: Fund) -> dict[str, Fact]:
    """A default itself is named by the period's timed warnings, so it counts here only if none of those is left."""
    if (period := fund.period) is None:
        return {}
    defaults = periods.to_be_barred(fund, period)
    matters = open_matters.of_defaults(fund, defaults)
    if not warning_times(period, fund.rules.cooling_off):
        cases = (fund.cases[id_] for id_ in defaults)
        matters |= {f"default:{case.id}": open_matters.undetermined(case) for case in cases if not case.losses}
    return matters
