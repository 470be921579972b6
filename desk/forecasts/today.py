"""A fund as it stands now, with what its unfinished auctions have brought so far."""

from collections.abc import Iterator
from fractions import Fraction

from desk.queries.status import current_fund, time_of
from desk.queries.stored import Stored
from records.store import Records
from rulebook.fund import forecasts
from rulebook.fund.defaults import Sale
from rulebook.money import rounded, total
from rulebook.occ.priority import HeldRound, Settlement, settle
from rulebook.procedure.auction import AuctionView
from rulebook.procedure.of_auction import sale_of
from rulebook.procedure.rounds import Round
from rulebook.words import dollars, listed, percent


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

    def assumptions(self, member: str) -> Iterator[str]:
        """What a forecast of this member's loss takes for granted."""
        case = self.fund.cases.get(member)
        if case is None or case.stage == "reported":
            yield f"{member} is taken as suspended now, under clause (iv), with no margin and no auction."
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
