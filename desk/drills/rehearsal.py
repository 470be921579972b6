"""A house with no server: the pure functions behind the workflows, called in the same order."""

from collections.abc import Sequence
from datetime import datetime

from desk.drills.engine import Order, Outturn
from rulebook import instructions as i
from rulebook.facts import RuleError
from rulebook.fund import step
from rulebook.fund.defaults import Conclusion, Sale
from rulebook.fund.state import Fund, PeriodRecord
from rulebook.journal import Entry
from rulebook.messages import Message, Receipt, receipt
from rulebook.occ.auction import Terms, clear, minimum_terms
from rulebook.procedure import auction as procedure
from rulebook.procedure import rounds
from rulebook.procedure.auction import Auction


class Rehearsal:
    """It takes only what a script sends. The committee changes no figure, so its messages are simply accepted."""

    _fund: Fund

    def __init__(self) -> None:
        self._journal: list[Entry] = []
        self._periods: list[PeriodRecord] = []
        self._auctions: dict[tuple[str, str], Auction] = {}
        self._rounds: list[rounds.Round] = []

    async def open(self, opening: step.Opening) -> None:
        assert opening.drill_at
        self._adopt(step.open_fund(opening, opening.drill_at))

    async def send(self, orders: Sequence[Order]) -> list[Receipt]:
        messages = [
            Message(id=order.key, key=order.key, by=order.by, instruction=order.instruction) for order in orders
        ]
        if not messages:
            return []
        match first := messages[0].instruction:
            case i.SubmitBids():
                auction = self._auctions[first.default, first.portfolio]
                terms = minimum_terms(auction.round.risk_margins, auction.rules)
                return [self._for_auction((first.default, first.portfolio), message, terms) for message in messages]
            case i.ProposeOutcome():
                return [self._for_auction((first.default, first.portfolio), messages[0], {})]
            case i.Approve() if key := procedure.auction_of_proposal(first.proposal):
                return [self._for_auction(key, messages[0], {})]
            case i.DecideAuction():
                self._open_auctions(first)
            case i.Advise() | i.AnswerAdvice():
                pass
            case _:
                return self._turn([step.Letter(arrived=self._now, message=message) for message in messages])
        return [receipt(message, self._now, "accepted", "") for message in messages]

    async def fund(self) -> Fund:
        return self._fund

    async def closed_round(self, default: str, portfolio: str, number: int) -> rounds.Round:
        auction = self._auctions[default, portfolio]
        return auction.round.but(clearing=clear(auction.round.bids, auction.rules))

    async def await_conclusion(self, default: str) -> None:
        settled = [a.settlement for (member, _), a in self._auctions.items() if member == default and a.settlement]
        sales = tuple(Sale(stake=settlement.stake, proceeds=settlement.proceeds) for settlement in settled)
        self._turn([step.Letter(arrived=self._now, conclusion=Conclusion(default=default, sales=sales))])

    async def outturn(self) -> Outturn:
        views = [procedure.view(auction) for auction in self._auctions.values()]
        return Outturn(self._fund, self._journal, views, self._rounds, self._periods)

    @property
    def _now(self) -> datetime:
        return self._fund.now

    def _adopt(self, result: step.Result) -> None:
        self._fund = result.fund
        self._journal += result.trail.entries
        self._periods += result.periods

    def _turn(self, letters: list[step.Letter]) -> list[Receipt]:
        self._adopt(result := step.take_turn(step.Turn(fund=self._fund, letters=tuple(letters))))
        for key, auction in self._auctions.items():
            if auction.phase != "closed":
                auction = procedure.without_leavers(auction, self._fund.risk_margins)
                self._auctions[key] = auction.but(phase="decision") if self._now >= auction.round.closes_at else auction
        return list(result.trail.receipts)

    def _open_auctions(self, decision: i.DecideAuction) -> None:
        fund = self._fund
        for portfolio in decision.portfolios:
            self._auctions[decision.default, portfolio.id] = procedure.open_auction(
                fund.id, decision, portfolio, fund.rules.auction, fund.clock, fund.risk_margins, self._now
            )

    def _for_auction(self, key: tuple[str, str], message: Message, terms: dict[str, Terms]) -> Receipt:
        auction = self._auctions[key]
        try:
            match instruction := message.instruction:
                case i.ProposeOutcome():
                    request = rounds.DecisionRequest(bids=auction.round.bids, rules=auction.rules, decision=instruction)
                    auction, record = procedure.propose(auction, message, rounds.work_out_decision(request), self._now)
                case i.Approve():
                    auction, record = procedure.approve(auction, instruction, message.by, self._now)
                    auction = self._go_on(auction)
                case _:
                    self._auctions[key], answer = procedure.submit(auction, message, terms, self._now)
                    return answer
        except RuleError as error:
            return receipt(message, self._now, "refused", error.why)
        self._auctions[key] = auction
        return record.receipt(message, self._now)

    def _go_on(self, auction: Auction) -> Auction:
        self._rounds.append(auction.round)
        auction = procedure.go_on(auction)
        if auction.phase != "closed":
            return auction
        request = rounds.SettlementRequest(portfolio=auction.portfolio, held=auction.held, rules=auction.rules)
        return auction.but(settlement=rounds.settle_auction(request))
