"""What operators must hear after an instruction: a debit is withdrawn, the bar threatens more, or a refund is clear.

Many kinds of instruction can bring these about, so the fund is compared before and after each one.
"""

from rulebook.approval import Figures
from rulebook.facts import Fact, fact
from rulebook.fund import open_matters, periods
from rulebook.fund.books import Books
from rulebook.fund.state import Fund
from rulebook.money import ZERO, ByMember, added, total
from rulebook.occ.cooling_off import warning_times
from rulebook.revisions import Revision

_WATCHED = ("cases", "borrowings", "period", "margin_calls")


def after(books: Books, before: Fund, shown: Figures) -> Figures:
    """The instruction's figures, with any warning that its approver must read."""
    fund = books.fund
    if before.calls is not fund.calls and fund.revision >= Revision.DEBITS_FOLLOW_WHAT_IS_OVERDUE:
        _withdraw_debits(books, before)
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


def _withdraw_debits(books: Books, before: Fund) -> None:
    """Whatever has lowered an overdue call, be it a payment, a credit or a reversal, lowers its debit instruction."""
    fund, gone = books.fund, ByMember()
    owed = {call.number: call.owed for call in fund.calls}
    for call in before.calls:
        if call.missed and (left := owed.get(call.number, {})) is not call.owed:
            gone = added(gone, {m: was - left.get(m, ZERO) for m, was in call.owed.items() if was > left.get(m, ZERO)})
    for member, amount in gone.items():
        # A call that a reversal has just reopened is not yet marked as missed again, but its flagged part is overdue.
        overdue = total((call.owed if call.missed else call.flagged).get(member, ZERO) for call in fund.calls)
        order = debit.order if (debit := fund.banking.debits.get(member)) else None
        books.alert("debit-withdrawn", None, member=member, amount=amount, overdue=overdue or None, order=order)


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
