"""Files for a running fund's resizing, and its daily member report."""

from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path

from desk.console.output import print_table
from desk.errors import InputError
from desk.files import Column, ReadOptions, read_models, validated
from desk.files.kinds import MEMBER_ID, OTC
from desk.parameters import read_parameters
from desk.sizing.tables import show_notes, show_reports
from rulebook.face_value import at_face_value
from rulebook.fund.deficits import sized
from rulebook.fund.deposits import report
from rulebook.fund.state import Fund
from rulebook.model import Frozen, Id, Instant
from rulebook.money import ZERO, Amount, ByMember, Money
from rulebook.occ.sizing.collateral import revaluation_due
from rulebook.occ.sizing.parameters import SizingRules
from rulebook.occ.sizing.report import MemberReport
from rulebook.words import cited, dollars, spoken


class _RiskMargin(Frozen):
    id: Id
    otc_risk_margin: Amount
    otc: bool | None = None


class Owed(Frozen):
    member: str
    amount: Money
    due: Instant
    overdue: bool
    why: str


class DailyReport(Frozen):
    fund: str
    drill: bool
    at: Instant
    members: list[MemberReport]
    calls: list[Owed]
    notes: list[str]


def read_risk_margins(source: Path, options: ReadOptions) -> tuple[ByMember, dict[str, bool]]:
    """With the margins comes whether each is an OTC member, where the file says."""
    columns = MEMBER_ID, Column("otc_risk_margin", "money"), OTC
    rows = read_models(source, _RiskMargin, columns, options, unique=("id",))
    return {row.id: row.otc_risk_margin for row in rows}, {row.id: row.otc for row in rows if row.otc is not None}


def amended(rules: SizingRules, source: Path) -> SizingRules:
    """The fund's own parameters, with those that a parameters file changes."""
    document = read_parameters(source)
    if set(document) != {"sizing"} or not isinstance(document["sizing"], dict):
        raise InputError(f"{source.name}: a rule change takes a `sizing` section, and nothing else")
    return validated(SizingRules, rules.model_dump() | document["sizing"], f"{source.name}, sizing")


def daily_report(fund: Fund, now: datetime, member: str | None = None) -> DailyReport:
    fund, members = sized(fund), list(fund.active) if member is None else [member]
    return DailyReport(
        fund=fund.id,
        drill=fund.clock.is_drill,
        at=now,
        members=[report(fund, id_) for id_ in members],
        calls=[
            Owed(member=id_, amount=call.owed[id_], due=call.due, overdue=call.missed, why=str(call.why))
            for id_ in members
            for call in fund.calls
            if id_ in call.owed
        ],
        notes=[
            *(note for id_ in members for note in _notes(fund, id_, fund.day_of(now))),
            *map(str, at_face_value(fund.rules, "fixed_amount", "cash_requirement") if member is None else ()),
        ],
    )


def show_daily_report(daily: DailyReport) -> None:
    show_reports(daily.members, daily.at, None)
    if rows := [(c.member, c.amount, spoken(c.due), "OVERDUE" if c.overdue else "", c.why) for c in daily.calls]:
        print_table("Unpaid calls", ("Member", "Unpaid", "Due", "", "For"), rows)
    show_notes(daily.notes)


def _notes(fund: Fund, id_: str, today: date) -> Iterator[str]:
    upkeep = fund.upkeep
    if held_back := fund.period.cap.held_back(id_) if fund.period else ZERO:
        yield f"{id_}: the cap holds back {dollars(held_back)} until the period ends. It is no deficit, and no surplus."
    if upkeep.amendment and (rise := upkeep.coming(id_)):
        yield f"{id_}: {dollars(rise)} of the requirement is a rule change's, from {upkeep.amendment.effective}."
    if upkeep.not_cash(id_) and today > revaluation_due(valued_on := upkeep.assets[id_].valued_on, fund.rules.sizing):
        rule = cited("Rule 1002(a)(ii)")
        yield f"{id_}: its collateral was valued on {valued_on}, so a new valuation is overdue ({rule})."
    if withheld := fund.account("withheld", id_):
        yield f"{id_}: {dollars(withheld)} of interest is withheld for its tax documentation."
