"""A rehearsed fund, read as if from the records."""

import asyncio

from desk.drills.format import parse_time
from desk.forecasts.today import Today
from rulebook import instructions as i
from rulebook.editions import Rules
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.step import Opening
from tests.desk.reports.support import FUND, RecordedRehearsal
from tests.support import ONE, PUBLISHED, PUBLISHED_BIDS, START, M, bids


class Rehearsed(RecordedRehearsal):
    @classmethod
    def of(cls, members=PUBLISHED, house=None):
        rules = Rules().of(house) if house else Rules()
        opening = Opening(id=FUND, by=ONE, members=members, rules=rules, drill_at=parse_time(START), scripted=True)
        asyncio.run((made := cls()).open(opening))
        return made

    @classmethod
    def bidding(cls, portfolios=("P1",), made=PUBLISHED_BIDS, house=None, members=PUBLISHED, accounts=()):
        """OCC's published example, with its bids for P1 in and the round open."""
        fund = cls.of(members, house)
        fund.book(i.ReportDefault(member="D", margin=40 * M, accounts=accounts))
        held_in = {account.id: account.id for account in accounts}  # a portfolio belongs to the account of its name
        offered = tuple(i.Portfolio(id=id_, nav=-35 * M, account=held_in.get(id_)) for id_ in portfolios)
        fund.do(i.DecideAuction(default="D", portfolios=offered, cut_short="no time"))
        for member, pairs in made.items():
            fund.bid(member, *pairs)
        return fund

    @property
    def state(self):
        return asyncio.run(self.fund())

    def bid(self, member, *pairs, round=1, portfolio="P1"):
        self.do(i.SubmitBids(default="D", portfolio=portfolio, round=round, member=member, bids=bids(*pairs)), member)

    def decide(self, portfolio="P1", round=1, **outcome):
        self.book(i.ProposeOutcome(default="D", portfolio=portfolio, round=round, reason="outlying", **outcome))

    def lose(self, member, amount):
        return ChargeDetail.model_validate(
            self._journal[self.book(i.RecordLoss(default=member, amount=amount)) - 1].detail
        )

    def today(self):
        return Today(Reading(self), FUND)


class Reading:
    """The few readers of the records that a forecast may use. It has none for receipts, which hold sealed bids."""

    def __init__(self, rehearsal):
        self._outturn, self._notice_sets = asyncio.run(rehearsal.outturn()), rehearsal.notice_sets

    def fund(self, _):
        return self._outturn.fund

    def entries(self, _, numbers):
        return [self._outturn.journal[number - 1] for number in numbers]

    def journal(self, _, kind):
        return [entry for entry in self._outturn.journal if entry.kind == kind]

    def notices(self, _, member):
        return [notice for sent in self._notice_sets for notice in sent.notices() if notice.member == member]

    def auctions(self, _, default):
        return [view for view in self._outturn.auctions if view.default == default]

    def rounds(self, _, default, portfolio):
        return [held for held in self._outturn.rounds if (held.default, held.portfolio.id) == (default, portfolio)]
