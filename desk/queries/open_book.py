"""A defaulter's open book in the records. Every page, file and NAV of its positions starts here."""

from collections.abc import Iterator
from fractions import Fraction

from desk.files.open_book import BookFiles
from records.store import Records
from rulebook.fund.open_book import sources_of
from rulebook.fund.state import Case
from rulebook.money import ZERO, total
from rulebook.occ.book_sources import Offer, Sources
from rulebook.occ.open_book import OpenBook
from rulebook.occ.priority import shares_won
from rulebook.procedure.auction import AuctionView


def open_book(records: Records, fund: str, case: Case) -> OpenBook:
    return BookFiles(records.file).book(book_sources(records, fund, case))


def book_sources(records: Records, fund: str, case: Case) -> Sources:
    return sources_of(case, tuple(_offers(records, fund, case.id)))


def _offers(records: Records, fund: str, default: str) -> Iterator[Offer]:
    """In the order of their opening. An auction that was cancelled with nothing sold has left no trace."""
    found = records.default(fund, default)
    order = {portfolio.id: number for number, portfolio in enumerate(found.portfolios if found else ())}
    for view in sorted(records.auctions(fund, default), key=lambda view: order.get(view.portfolio.id, len(order))):
        offer = offer_of(records, fund, view)
        if offer.unsold < 1 or not view.cancelled:
            yield offer


def offer_of(records: Records, fund: str, view: AuctionView) -> Offer:
    """An auction that ends at a cost of nothing has closed nothing out, so what it did not sell is still held."""
    portfolio, decision = view.portfolio, view.round.decision
    outcomes = [held.outcome for held in records.rounds(fund, view.default, portfolio.id) if held.outcome]
    cost = decision.close_out_cost if decision and view.phase == "closed" else None
    is_closed_out = bool(cost) or (cost is not None and portfolio.positions is None)
    return Offer(
        **portfolio.model_dump(),
        rounds=tuple(outcome.fills for outcome in outcomes),
        unsold=shares_won(outcomes)[1] if outcomes else Fraction(1),
        proceeds=total(outcome.proceeds for outcome in outcomes) - (cost or ZERO),
        stage="closed-out" if is_closed_out else "ended" if view.phase == "closed" else "running",
    )
