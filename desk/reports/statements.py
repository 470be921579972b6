"""One member's statement. It is sent to that member, so it holds nothing of any other."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from desk.explain.charges import explain_from
from desk.explain.history import History
from desk.queries.estates import estate_of
from desk.queries.notices import notices_of
from desk.queries.open_losses import not_repaid
from desk.queries.status import member_status
from desk.reports.document import Block, Cell, Facts, Report, Row, Table, named
from rulebook.facts import in_words
from rulebook.fund.calls import PaymentDetail
from rulebook.money import ZERO
from rulebook.notices import Notice
from rulebook.words import cited

_ACCOUNTS = {
    "deposit": "Fund balance",
    "margin": "Margin and other funds",
    "payable": "Recoveries due to you",
    "last-resort": "Last resorts",
}


def member_report(history: History, member: str) -> Report:
    """The fund's title is left out: it is an operator's free text, which may speak of other members."""
    explanations = explain_from(history, member)
    notices = notices_of(history.records, history.fund, member)
    told = [(notice.at, notice.marked_text) for notice in notices]
    sections: dict[str, Sequence[Block]] = {
        "Your position": [_position(history, member)],
        "Your accounts": _or_none([_account(history, member, kind) for kind in _ACCOUNTS], "No entries."),
        "Calls": _or_none([_unpaid(history, member), _calls(notices)], "You have not been called."),
        "Payments": _or_none([_payments(history, member)], "You have made no payment."),
        "Why you were charged": explanations or ["No charge has reached you."],
        "Notices": _or_none([Table("Notices", "", ("When", "Notice"), told)], "You have had no notice."),
    }
    return Report(f"Statement for {named(history.fund, member)}", history.fund, sections)


def _or_none(tables: Sequence[Table], otherwise: str) -> Sequence[Block]:
    return [table for table in tables if table.rows] or [otherwise]


def _position(history: History, member: str) -> Facts:
    own, period = member_status(history.fund, member), history.fund.period
    facts: dict[str, Cell] = {
        "Status": own.status,
        "Required contribution": own.required,
        "Fund balance": own.balance,
        "Called in all": own.called,
        "Paid in all": own.paid,
        "Unpaid calls": own.owed,
        "Of which overdue": own.overdue or None,
        "Owed in all for your default": estate.owes if (estate := estate_of(history.fund, member)) else None,
        "Given to last resorts, and not yet repaid": not_repaid(history.fund).get(member),
        "Held against what you owe": own.held or None,
        "Cooling-off period": f"{period.first_day} through {period.last_day}" if period else None,
        "Your cap on calls in it": own.cap,
        "Replenishment called in it": own.replenishment,
        "Assessments called in it": own.assessments,
        "Your room for further charges in it": own.room,
    }
    return Facts("Position", facts)


def _account(history: History, member: str, kind: str) -> Table:
    account, balance = f"{kind}:{member}", ZERO
    rows: list[Row] = []
    for entry in history.journal:
        for movement in entry.movements:
            if change := movement.credit.get(account, ZERO) - movement.debit.get(account, ZERO):
                balance += change
                what = f"{movement.what} ({entry.case})" if entry.case not in (None, member) else movement.what
                rows.append((entry.number, entry.at, str(what), cited(movement.rule), change, balance))
    headers = ("Entry", "When", "Movement", "Rule", "Change", "Balance")
    return Table("Accounts", _ACCOUNTS[kind], headers, rows, {"Account": _ACCOUNTS[kind]})


def _unpaid(history: History, member: str) -> Table:
    calls = [call for call in history.fund.calls if member in call.owed]
    rows = [(call.due, str(call.why), "overdue" if call.missed else "open", call.owed[member]) for call in calls]
    return Table("Unpaid calls", "Still to pay", ("Due", "For", "State", "Unpaid"), rows, summed=("Unpaid",))


def _calls(notices: Sequence[Notice]) -> Table:
    def amounts(notice: Notice) -> Iterator[Cell]:
        for name in ("amount", "assessment", "from_surplus"):
            yield Decimal(notice.facts[name]) if name in notice.facts else None

    rows = [
        (notice.at, in_words(notice.facts["why"]), *amounts(notice), datetime.fromisoformat(notice.facts["due"]))
        for notice in notices
        if notice.kind == "call"
    ]
    headers = ("Notice", "For", "Called", "Of which assessment", "Met by surplus", "Due")
    return Table("Calls", "Calls as made, before any reversal", headers, rows)


def _payments(history: History, member: str) -> Table:
    rows: list[Row] = []
    for entry in history.journal:
        if entry.kind == "payment" and (detail := PaymentDetail.model_validate(entry.detail)).member == member:
            reversal = history.reversals.get(entry.number)
            note = f"in entry {reversal.number}" if reversal else None
            rows.append((entry.number, entry.at, str(entry.cause), detail.amount, note))
    return Table("Payments", "", ("Entry", "When", "Payment", "Amount", "Reversed"), rows)
