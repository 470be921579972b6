"""A defaulter's open book in the records. Every page, file and NAV of its positions starts here."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from desk.files.open_book import BookFiles
from records.store import Records
from rulebook.fund.open_book import sources_of
from rulebook.fund.state import Case
from rulebook.money import ZERO, total
from rulebook.occ.book_sources import Offer, Sources
from rulebook.occ.open_book import OpenBook
from rulebook.occ.positions import Returned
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
    """A cost of nothing has closed nothing out, so what was not sold is still held. So is a failed winner's share."""
    portfolio = view.portfolio

    def closes(cost: Decimal | None) -> bool:
        return bool(cost) or (cost is not None and portfolio.positions is None)

    rounds = {held.number: held for held in records.rounds(fund, view.default, portfolio.id) if held.outcome}
    outcomes = {number: held.outcome for number, held in rounds.items() if held.outcome}
    costs = {number: held.decision.close_out_cost for number, held in rounds.items() if held.decision}
    is_closed_out = view.phase == "closed" and closes(costs.get(view.round.number))
    offer = Offer(
        **portfolio.model_dump(),
        rounds=tuple(outcomes[n].fills if n in outcomes else {} for n in sorted({*outcomes, *view.voided})),
        unsold=Fraction(1) - sum(rounds[number].offered * outcome.sold for number, outcome in outcomes.items()),
        proceeds=total(outcome.proceeds for outcome in outcomes.values()) - total(filter(None, costs.values())),
        stage="closed-out" if is_closed_out else "ended" if view.phase == "closed" else "running",
    )
    if not (failures := view.failures):
        return offer
    closed = [number for number, cost in costs.items() if closes(cost)]
    gone = sum(rounds[number].offered * (1 - outcomes[number].sold) for number in closed)
    return offer.but(
        unsold=offer.unsold - gone + sum(each.share for each in failures if not closes(each.close_out_cost)),
        proceeds=offer.proceeds - total(each.payment + (each.close_out_cost or ZERO) for each in failures),
        returned=tuple(Returned(f.round, f.member, f.joined, closes(f.close_out_cost)) for f in failures),
        stops=(*(number for number, cost in costs.items() if cost is not None), *view.voided),
        rests_closed=tuple(closed),
    )
