"""The statement of claim on a defaulter. It is sent to its estate, so it names no other member."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from desk.errors import InputError
from desk.explain.history import History
from desk.queries.estates import checklist, estate_of
from desk.reports.document import Block, Cell, Facts, Report, Row, Table, named
from rulebook.fund import estates
from rulebook.fund.recoveries import RecoveryDetail, debt
from rulebook.journal import Entry, Movement
from rulebook.money import ZERO, total
from rulebook.words import cited

_OTHERS = ("deposit", "expected", "own-funds", "house", "uncovered")
"""The kinds of account from which someone else bears a loss, which moves the claim and does not lower it."""


class Line(NamedTuple):
    """A positive amount adds to the claim."""

    entry: int
    at: datetime
    what: str
    rule: str
    amount: Decimal


def claim_report(history: History, default: str) -> Report:
    fund, member = history.fund, history.member(default)
    if (estate := estate_of(fund, default)) is None:
        raise InputError(f"{default} is not in default, so the house has no claim on it.")
    case, lines = fund.cases[default], list(claim_lines(history, default))
    uncharged = ZERO - fund.account("loss", default)
    booked = total(line.amount for line in lines) - uncharged
    summary: dict[str, Cell] = {
        "Member": named(fund, default),
        "LEI": member.lei or None,
        "Suspended": case.suspended_at,
        "Its loss, less its own funds and what has come back": booked,
        "Its unpaid calls and other debts": debt(fund, default) - booked or None,
        "Demanded for a charge that awaits approval": estate.owes - debt(fund, default) or None,
        "It owes": estate.owes,
        "Its own funds that the house still holds": estate.unused or None,
    }
    pending = "These lines include costs that no loss has met yet. They are claimed only once that loss is booked."
    demands: list[Row] = [
        (each.number, each.due, each.pay_to or "The house's usual account", each.reference, each.amount, each.unpaid)
        for each in estate.demands
    ]
    headers = ("Demand", "Due", "Pay to", "Reference", "Demanded", "Unpaid")
    sections: dict[str, list[Block]] = {
        "What is owed": [Facts("Claim", summary)],
        "Line by line": [
            "Costs add to the claim. The member's own funds, gains and recoveries lower it. An entry that was reversed "
            "is left out."
            if lines
            else "No cost has been booked yet.",
            Table("Lines", "", ("Entry", "When", "What", "Rule", "Amount"), lines, summed=("Amount",)),
            *([pending] if uncharged else []),
        ],
        "Demands": [Table("Demands", "", headers, demands, summed=("Unpaid",))] if demands else [],
        "Returned to the estate": list(_returns(history, default)),
    }
    return Report(f"Statement of claim on {named(fund, default)}", fund, sections)


def claim_lines(history: History, default: str) -> Iterator[Line]:
    """They total what others have borne and not got back, with any costs that no loss has met yet."""
    loss = f"loss:{default}"
    for entry in _standing(history, default):
        for movement in entry.movements:
            amount = movement.debit.get(loss, ZERO) - movement.credit.get(loss, ZERO)
            if amount and not _is_borne_by_others(movement, default):
                what = f"{movement.what}: {entry.cause}" if entry.kind.endswith("cost") else str(movement.what)
                yield Line(entry.number, entry.at, what, cited(movement.rule), amount)
        if entry.kind == "recovery":
            detail = RecoveryDetail.model_validate(entry.detail)
            if repaid := detail.amount - detail.to_margin - detail.distribution.estate:
                first = entry.movements[0]
                yield Line(entry.number, entry.at, str(first.what), cited(first.rule), -repaid)


def authorities(history: History, default: str) -> Iterator[Block]:
    """The post-mortem's checklist."""
    if (case := history.fund.cases.get(default)) and case.clause:
        rows: list[Row] = [
            (whom, told.name, told.at, told.how or None, told.by, told.recorded_at)
            if told
            else (whom, "Not recorded as told", None, None, None, None)
            for _, whom, told in checklist(case)
        ]
        yield Table("Authorities", "", ("Authority", "Who was told", "When", "How", "Recorded by", "Recorded"), rows)


def _standing(history: History, default: str) -> Iterator[Entry]:
    own = (entry for entry in history.journal if entry.case == default and entry.kind != "reversal")
    return (entry for entry in own if entry.number not in history.reversals)


def _is_borne_by_others(movement: Movement, default: str) -> bool:
    names = {*movement.debit, *movement.credit} - {f"deposit:{default}"}
    return any(name.partition(":")[0] in _OTHERS for name in names)


def _returns(history: History, default: str) -> Iterator[Block]:
    rows: list[Row] = [
        (entry.number, entry.at, str(movement.what), entry.detail["to"], movement.amount)
        for entry in _standing(history, default)
        if entry.kind == estates.KIND
        for movement in entry.movements
    ]
    if rows:
        yield Table("Returned", "", ("Entry", "When", "What", "To", "Amount"), rows, summed=("Amount",))
