"""Where a default's open book stands today: against its resources, against the members, and against its auctions."""

from dataclasses import dataclass
from decimal import Decimal

from desk.errors import InputError
from desk.explain.marks import MarkedDay, marked_days
from desk.forecasts.losses import forecast
from desk.forecasts.today import Today
from desk.queries.open_book import AtAuction, Valuation
from rulebook.fund.marks import resources_left
from rulebook.money import ZERO, total
from rulebook.procedure.auction import AuctionView


@dataclass(frozen=True)
class BookToday:
    """`stale` are the auctions whose bidders have another NAV than the book's. `on_members` is None if not known."""

    resources: Decimal
    on_members: Decimal | None
    stale: list[tuple[AuctionView, AtAuction]]
    days: list[MarkedDay]


def book_today(today: Today, default: str, book: Valuation) -> BookToday:
    fund, records = today.fund, today.records
    running = (view for view in records.auctions(fund.id, default) if view.portfolio.id in book.portfolios)
    marked = ((view, book.portfolios[view.portfolio.id]) for view in running)
    return BookToday(
        resources=resources_left(fund, fund.cases[default], book.navs, book.offers),
        on_members=_on_members(today, default) if book.navs else None,
        stale=[(view, now) for view, now in marked if (view.portfolio.nav, view.round.nav) != (now.nav, now.on_offer)],
        days=marked_days(fund, records.journal(fund.id, kind="marks", case=default)),
    )


def _on_members(today: Today, default: str) -> Decimal | None:
    try:
        found = forecast(today, {default: ZERO}, at_marks=True)
    except InputError:  # the rest of the default's page is still needed
        return None
    return total(found.details[default].charge.on_members.values())
