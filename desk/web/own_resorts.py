"""What the portal shows one member of the last resorts."""

from dataclasses import dataclass
from datetime import datetime

from desk.queries.open_losses import OpenLosses, open_losses
from desk.queries.tear_ups import announced_terms, volunteered_by
from records.store import Records
from rulebook.fund import remittance
from rulebook.fund.state import Fund
from rulebook.occ.tear_up import Series, Volunteered

MOST_ROWS = 40
"""A longer list is sent as a file."""


@dataclass(frozen=True)
class Coming:
    """An announced tear-up, with a row of its form for each series and each account that has volunteered."""

    default: str
    until: datetime
    answered: bool
    contracts: int
    rows: list[tuple[Series, Volunteered | None]]


@dataclass(frozen=True)
class Ended:
    default: str
    entry: int
    contracts: int


@dataclass(frozen=True)
class OwnResorts:
    view: OpenLosses
    pay_to: str | None
    announced: list[Coming]
    ended: list[Ended]


def own_resorts(records: Records, fund: Fund, member: str) -> OwnResorts:
    view = open_losses(records, fund).seen_by(member)
    charges = records.entries(fund.id, numbers) if (numbers := _losses(fund)) else ()
    return OwnResorts(
        view=view,
        pay_to=remittance.account(fund, "CALL"),
        announced=[_coming(records, fund, id_, member) for id_ in view.tear_ups if member in fund.active],
        ended=[
            Ended(entry.case or "", entry.number, count)
            for entry in charges
            if (count := entry.detail.get("tear_up", {}).get("ending", {}).get("contracts", {}).get(member))
        ],
    )


def _losses(fund: Fund) -> list[int]:
    return sorted(number for case in fund.cases.values() for number in case.losses)


def _coming(records: Records, fund: Fund, default: str, member: str) -> Coming:
    announced, terms = fund.resorts.announcements[default], announced_terms(records, fund, default)
    given, rows = volunteered_by(records, fund, default, member), list[tuple[Series, Volunteered | None]]()
    for series in terms.series if terms and len(terms.series) + len(given) <= 2 * MOST_ROWS else ():
        rows += [(series, each) for each in given if each.series == series.id] or [(series, None)]
    count = sum(each.contracts for each in given)
    return Coming(
        default, announced.until, member in announced.volunteers, count, rows if len(rows) <= MOST_ROWS else []
    )
