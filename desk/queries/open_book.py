"""A defaulter's open book in the records. Every page, file and NAV of its positions starts here."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from desk.errors import InputError
from desk.files.marks import marks_to_bytes
from desk.files.open_book import BookFiles
from records.store import Records
from rulebook.closeout import RecordHedge
from rulebook.facts import RuleError
from rulebook.fund.open_book import edition, sources_of
from rulebook.fund.state import Case
from rulebook.model import digest
from rulebook.money import ZERO, total
from rulebook.occ.book_sources import Marking, Offer, Sources
from rulebook.occ.open_book import Holding, OpenBook, homes, on_offer, sale_name
from rulebook.occ.positions import Returned, at_marks, nav
from rulebook.procedure.auction import AuctionView


def open_book(records: Records, fund: str, case: Case) -> OpenBook:
    return BookFiles(records.file).book(book_sources(records, fund, case))


def book_sources(records: Records, fund: str, case: Case) -> Sources:
    return sources_of(case, tuple(_offers(records, fund, case)))


@dataclass(frozen=True)
class AtAuction:
    """A running auction's portfolio at the book's marks: the `nav` of its whole file, and of what is `on_offer`."""

    nav: Decimal
    on_offer: Decimal


@dataclass(frozen=True)
class Valuation:
    """`navs` are of the open accounts, and `listed` are those that hold contracts and not only a reported NAV.

    With a `problem`, the book cannot be worked out.
    """

    navs: dict[str, Decimal] = field(default_factory=dict)
    listed: frozenset[str] = frozenset()
    portfolios: dict[str, AtAuction] = field(default_factory=dict)
    offers: tuple[Offer, ...] = ()
    problem: str = ""

    @property
    def nav(self) -> Decimal:
        return total(self.navs.values())


def valuation(records: Records, fund: str, case: Case) -> Valuation:
    """Pages ask for it again and again, and the same sources always give the same answer."""
    sources = book_sources(records, fund, case)
    try:
        return _valued(_Asked(digest(sources), sources, records))
    except (InputError, RuleError) as error:
        return Valuation(offers=sources.offers, problem=str(error))


def marking_of(records: Records, case: Case, after: OpenBook, new_files: list[bytes]) -> Marking:
    navs = after.navs()
    marks, *_ = records.put_files([marks_to_bytes(after.marks), *new_files])
    return Marking(follows=edition(case), sources=after.sources.but(marks=marks), navs=navs)


def hedge_effect(records: Records, fund: str, case: Case, hedge: RecordHedge) -> list[tuple[str, int, int]]:
    """Each series of a hedge that is not booked yet, with the contracts that its account holds and those traded."""
    if hedge.positions is None:
        return []
    held = holding_of(records, fund, case, hedge.account).contracts
    traded = BookFiles(records.file).positions(hedge.positions)
    return [(each.series, held[each.series].quantity if each.series in held else 0, each.quantity) for each in traded]


def holding_of(records: Records, fund: str, case: Case, account: str | None) -> Holding:
    book = open_book(records, fund, case)
    return book.holdings.get(homes(book.sources)(account), Holding())


def name_of(account: str) -> str:
    return f"account {account}" if account else "the firm"


def settled_sales(case: Case) -> set[str]:
    """The names of the sales whose winners have taken their positions."""
    return {sale_name(award.portfolio, award.round, member) for award in case.awards for member in award.settled}


@dataclass(frozen=True)
class _Asked:
    digest: str
    sources: Sources = field(compare=False)
    records: Records = field(compare=False)


@lru_cache(maxsize=8)
def _valued(asked: _Asked) -> Valuation:
    files = BookFiles(asked.records.file)
    book, portfolios = files.book(asked.sources), {}
    for offer in asked.sources.offers:
        if offer.stage == "running" and offer.positions:
            whole = at_marks(files.positions(offer.positions), book.marks)
            portfolios[offer.id] = AtAuction(nav(whole), nav(on_offer(offer, whole)))
    listed = frozenset(account for account, holding in book.holdings.items() if holding.contracts)
    return Valuation(book.navs(), listed, portfolios, asked.sources.offers)


def _offers(records: Records, fund: str, case: Case) -> Iterator[Offer]:
    """In the order of their opening. An auction that was cancelled with nothing sold has left no trace."""
    found = records.default(fund, default := case.id)
    booked = {stake.portfolio for stake in case.stakes}
    since = (each for each in case.failures if each.portfolio in booked and not each.final)
    pending = {(each.portfolio, each.failure.round, each.failure.member) for each in since}
    order = {portfolio.id: number for number, portfolio in enumerate(found.portfolios if found else ())}
    for view in sorted(records.auctions(fund, default), key=lambda view: order.get(view.portfolio.id, len(order))):
        offer = offer_of(records, fund, view)
        if offer.unsold < 1 or not view.cancelled:
            failed = (each for each in view.failures if (offer.id, each.round, each.member) in pending)
            yield offer.but(resale=ZERO - total(each.extra_cost for each in failed))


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
