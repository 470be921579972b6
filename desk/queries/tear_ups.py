"""A tear-up in the records: what it ended, what it left open, and the files that follow from it."""

from collections.abc import Iterator

from desk.errors import InputError
from desk.files import last_resorts as tables
from desk.queries.accounts import case_in
from desk.queries.open_book import open_book
from desk.queries.stored import Stored
from records.store import Records
from rulebook.by_account import by_member
from rulebook.facts import RuleError
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.resort_state import TearUpDetail
from rulebook.fund.resorts.tear_up import list_of, lists_of, stored
from rulebook.fund.state import Fund
from rulebook.journal import Entry
from rulebook.model import Frozen, Instant
from rulebook.money import ByMember, Money
from rulebook.occ.tear_up import Holdings, Terms, Volunteered, tear_up


class Booked(Frozen):
    entry: int
    at: Instant
    cost: Money
    contracts: dict[str, int]
    owed: ByMember
    withheld: ByMember
    left_open: dict[str, int]


class LeftOpen(Frozen):
    """`contracts` has no sign."""

    account: str | None
    series: str
    contracts: int


class TearUps(Frozen):
    """The tear-ups that stand. `left_open` is what the book still holds or, with no book, what the last one left."""

    booked: list[Booked]
    left_open: list[LeftOpen]
    matched: bool


def terms_of(records: Records, fund: str, sha256: str) -> Terms:
    try:
        return stored(Stored(records, fund), Terms, sha256)
    except RuleError as error:
        raise InputError(f"The tear-up's series cannot be read: {error}.") from None


def announced_terms(records: Records, fund: Fund, default: str) -> Terms | None:
    announced = fund.resorts.announcements.get(default)
    return terms_of(records, fund.id, announced.series) if announced else None


def volunteered_by(records: Records, fund: Fund, default: str, member: str) -> tuple[Volunteered, ...]:
    announced = fund.resorts.announcements.get(default)
    return (list_of(Stored(records, fund.id), announced, member) or ()) if announced else ()


def tear_ups(records: Records, fund: Fund, default: str) -> TearUps:
    book, standing = open_book(records, fund.id, case_in(fund, default)), list(_standing(records, fund, default))
    booked = [
        Booked(
            entry=entry.number,
            at=entry.at,
            cost=torn.ending.cost,
            contracts=torn.ending.contracts,
            owed=by_member(torn.ending.owed),
            withheld=by_member(torn.withheld),
            left_open=torn.ending.left_open,
        )
        for entry, _, torn in standing
    ]
    if book.sources.files:
        left = [(name or None, p.series, abs(p.quantity)) for name in book.holdings for p in book.positions(name)]
    else:
        left = [
            (detail.cause.account, *each) for _, detail, torn in standing[-1:] for each in torn.ending.left_open.items()
        ]
    return TearUps(
        booked=booked,
        left_open=[LeftOpen(account=account, series=series, contracts=count) for account, series, count in left],
        matched=not book.navs() if book.sources.files else bool(booked) and not left,
    )


def ended_contracts(records: Records, fund: Fund, default: str, entry: int | None, member: str | None) -> bytes | None:
    """Of the tear-up in this journal entry, or else of the latest. With no member, it is the clearing system's file.

    None if there is no such tear-up, or if it ended none of the member's contracts.
    """
    found = [
        (detail, torn)
        for each, detail, torn in _standing(records, fund, default)
        if entry in (None, each.number) and (member is None or member in torn.ending.contracts)
    ]
    if not found:
        return None
    (detail, torn), past = found[-1], Stored(records, fund.id)
    try:
        terms, holdings = stored(past, Terms, torn.series), stored(past, Holdings, torn.holdings)
    except RuleError as error:
        raise InputError(f"The ended contracts cannot be worked out: {error}.") from None
    ended = tear_up(terms, holdings, lists_of(past, torn.announcement), torn.ending.left_out, torn.forced)
    return tables.ended_file(default, detail.cause.account, holdings, ended, member)


def _standing(records: Records, fund: Fund, default: str) -> Iterator[tuple[Entry, ChargeDetail, TearUpDetail]]:
    case = fund.cases.get(default)
    for entry in records.entries(fund.id, case.losses) if case and case.losses else ():
        if (detail := ChargeDetail.model_validate(entry.detail)).tear_up:
            yield entry, detail, detail.tear_up
