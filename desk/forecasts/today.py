"""A fund as it stands now, with what its unfinished auctions have brought so far."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from desk.errors import InputError
from desk.queries.open_book import valuation
from desk.queries.status import current_fund, time_of
from desk.queries.stored import Stored
from records.store import Records
from rulebook.fund import forecasts
from rulebook.fund.defaults import Sale
from rulebook.fund.state import Case
from rulebook.money import ZERO, rounded, total
from rulebook.occ.priority import HeldRound, Settlement, settle
from rulebook.procedure.auction import AuctionView
from rulebook.procedure.of_auction import sale_of
from rulebook.procedure.rounds import Round
from rulebook.words import dollars, listed, percent, spoken


class Sold:
    """An auction's approved rounds, as if it ended with them. An open round is not among those that are read."""

    def __init__(self, today: "Today", view: AuctionView) -> None:
        self.view, self._rules = view, today.fund.rules.auction
        rounds = today.records.rounds(today.fund.id, view.default, view.portfolio.id)
        # The rounds are read after the view, and a round that was approved in between is left for the next forecast.
        latest = view.round.number - (view.phase != "settlement")
        self.approved = [held for held in rounds if held.outcome and held.number <= latest]

    def settled(self, *more: Round) -> Settlement:
        held = [
            HeldRound(risk_margins=each.risk_margins, bids=each.bids, outcome=each.outcome, offered=each.offered)
            for each in (*self.approved, *more)
            if each.outcome
        ]
        result = settle(self.view.portfolio.id, self.view.portfolio.nav, held, self._rules, self.view.failures)
        if not self.view.failures:
            return result
        closed = [(f.share, f.close_out_cost) for f in self.view.failures if f.close_out_cost is not None]
        for each in self.approved:
            if each.outcome and each.decision and each.decision.close_out_cost is not None:
                closed.append((each.offered * (1 - each.outcome.sold), each.decision.close_out_cost))
        unsold = result.unsold - sum(share for share, _ in closed)
        return result.but(unsold=unsold, close_out_cost=total(cost for _, cost in closed))

    def sale(self, rest_at_nav: bool) -> Sale:
        if self.view.settlement:
            return sale_of(self.view.settlement, self.view.round)
        sale = sale_of(settlement := self.settled(), self.view.round)
        rest = rounded(settlement.unsold * Fraction(self.view.portfolio.nav))
        return sale.but(close_out_cost=sale.close_out_cost - rest) if rest_at_nav else sale


class Today:
    def __init__(self, records: Records, fund: str) -> None:
        stored = current_fund(records, fund)
        self.records, self.books = records, forecasts.as_of(stored, time_of(stored), Stored(records, fund))
        self.fund = self.books.fund
        self._auctions: dict[str, list[Sold]] = {}

    def auctions(self, member: str) -> list[Sold]:
        """Those whose results the fund has not yet booked. One that was cancelled with nothing sold has none."""
        if member not in self._auctions:
            case = self.fund.cases.get(member)
            views = self.records.auctions(self.fund.id, member) if case and case.stage == "suspended" else []
            self._auctions[member] = [Sold(self, view) for view in views if view.settlement or view.phase != "closed"]
        return self._auctions[member]

    def sales(self, member: str) -> list[Sale]:
        return [each.sale(rest_at_nav=False) for each in self.auctions(member) if each.approved or each.view.settlement]

    def at_marks(self, member: str, discount: Decimal | None) -> forecasts.AtMarks:
        if (case := self.fund.cases.get(member)) is None or case.stage == "reported":
            return forecasts.AtMarks({}, discount or ZERO)
        if (book := valuation(self.records, self.fund.id, case)).problem:
            raise InputError(f"The open book of {member} cannot be worked out. {book.problem}")
        return forecasts.AtMarks(book.navs, case.book.discount if discount is None else discount, book.offers)

    def assumptions(self, member: str, book: forecasts.AtMarks | None = None) -> Iterator[str]:
        """What a forecast of this member's loss takes for granted."""
        case = self.fund.cases.get(member)
        if case is None or case.stage == "reported":
            yield f"{member} is taken as suspended now, under clause (iv), with no margin and no auction."
        elif book:
            yield from _about_book(case, book, self.auctions(member))
            return
        elif case.stage == "suspended":
            yield f"{member} is taken to have no further auction. The amount must include what is not on offer."
        for auction in self.auctions(member):
            yield _about(auction)
        for id_ in case.reselling if case else ():
            if case and any(stake.portfolio == id_ for stake in case.stakes):
                yield f"A failed winner's share of {id_} is taken to bring its failed price. Add any extra cost."
        if case and any(account.restricted for account in case.accounts.values()):
            yield (
                f"The amount is taken as a cost of {member}'s firm account, which no customer's collateral meets. Of a "
                "restricted account's costs that are still to come, include only what its collateral will not cover."
            )

    def not_counted(self) -> list[str]:
        waiting = sorted(self.fund.proposals)
        return [f"Proposals that await approval are not counted: {listed(waiting)}."] if waiting else []


def _about_book(case: Case, book: forecasts.AtMarks, auctions: list[Sold]) -> Iterator[str]:
    if not book.navs:
        yield f"{case.id} has no open position on record, so its book adds nothing."
        return
    marks = f"the marks of {spoken(case.book.marks_as_of)}" if case.book.marks_as_of else "its recorded marks"
    yield (
        f"The open book of {case.id} has a NAV of {dollars(total(book.navs.values()))} at {marks}. Each account "
        f"is taken to be closed out at its NAV, less a discount of {book.discount:f}% of the size of that NAV. Your "
        "amount is a further cost of the firm's."
    )
    if any(case.accounts[id_].restricted for id_ in book.navs if id_ in case.accounts):
        yield "No more accounts are taken to be ported. A restricted account's collateral meets only its own costs."
    if any(not auction.view.settlement for auction in auctions):
        yield "Each auction is taken to end with its approved rounds, and no bid in an open round is used."


def _about(auction: Sold) -> str:
    view = auction.view
    name, settlement = f"Portfolio {view.portfolio.id} of {view.default}", view.settlement or auction.settled()
    proceeds, unsold = f"proceeds of {dollars(settlement.proceeds)}", percent(settlement.unsold)
    if view.settlement:
        cost = view.round.decision.close_out_cost if view.round.decision else None
        cost = settlement.close_out_cost or cost
        if cost is not None:
            return f"{name} is settled, with {proceeds}. Closing out the last {unsold} cost {dollars(cost)}."
        rest = f" The amount must include the cost of the {unsold} that is unsold." if settlement.unsold else ""
        return f"{name} is settled, with {proceeds}.{rest}"
    ignored = f"No bid in round {view.round.number} is used"
    if not auction.approved:
        return f"{name} is unsold. {ignored}: the amount must include its whole cost, and it puts nobody at risk."
    return (
        f"{name} is taken to end with its approved rounds, with {proceeds}. {ignored}: the amount must include the "
        f"cost of the {unsold} that is unsold, and no participant is taken to win any of it."
    )
