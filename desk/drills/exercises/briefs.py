"""What a play starts from, and what its player is told of each default."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from desk.drills import accounts, financing
from desk.drills.format import DefaultPlan
from desk.drills.scenario import Scenario, submissions
from desk.errors import InputError
from records.exercises import Event, GivenBids
from rulebook import instructions as i
from rulebook.closeout import OfferAccounts
from rulebook.editions import Rules
from rulebook.fund.state import Founder
from rulebook.last_resorts import Gain
from rulebook.messages import Instruction
from rulebook.model import digest
from rulebook.money import ZERO
from rulebook.occ.tear_up import Volunteered


@dataclass(frozen=True)
class Unsaleable:
    """An account that must be torn up, with the file of the other members' holdings."""

    account: str
    holdings: bytes


@dataclass(frozen=True)
class Brief:
    """What a house's risk staff would bring to the desk. `cost` is the close-out's, apart from the auctions.

    `files` are positions. `rounds` holds, for each round that a scenario gives, the price that it chose, if it did.
    `offers` are of the accounts that might be ported.
    """

    report: i.ReportDefault
    portfolios: tuple[i.Portfolio, ...]
    cost: Decimal
    files: tuple[bytes, ...] = ()
    offers: tuple[OfferAccounts, ...] = ()
    cost_account: str | None = None
    cost_known_at: datetime | None = None
    rounds: dict[str, tuple[Decimal | None, ...]] = field(default_factory=dict)
    unsaleable: Unsaleable | None = None


@dataclass(frozen=True)
class Premise:
    """The player reports the default of `first`. The `events` bring whatever else a scenario holds.

    `gains` are a day's, for a haircut, and `volunteers` are what simulated members give to a tear-up.
    """

    title: str
    members: tuple[Founder, ...]
    rules: Rules
    start: datetime
    first: str
    briefs: dict[str, Brief] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    given_bids: tuple[GivenBids, ...] = ()
    gains: tuple[Gain, ...] = ()
    volunteers: dict[str, tuple[Volunteered, ...]] = field(default_factory=dict)

    @property
    def hash(self) -> str:
        """Enough to tell one scenario from another, or from itself after a change."""
        briefs = {member: (brief.report, brief.portfolios, brief.cost) for member, brief in self.briefs.items()}
        return digest([self.title, self.members, self.rules, self.start, self.first, briefs, self.given_bids])


def premise_of(scenario: Scenario) -> Premise:
    if not (plans := sorted(scenario.file.defaults, key=lambda plan: plan.suspended_at)):
        raise InputError(scenario.problem("defaults", "there is no default to play"))
    briefs = {plan.member: _brief(scenario, plan) for plan in plans}
    later = [Event(at=plan.suspended_at, instruction=briefs[plan.member].report) for plan in plans[1:]]
    return Premise(
        title=scenario.file.title or scenario.name,
        members=scenario.founders,
        rules=scenario.rules,
        start=plans[0].suspended_at,
        first=plans[0].member,
        briefs=briefs,
        events=(*later, *(Event(at=at, instruction=sent) for at, sent in _colleagues_work(scenario))),
        given_bids=tuple(_given_bids(plans)),
    )


def _brief(scenario: Scenario, plan: DefaultPlan) -> Brief:
    auctioned = [portfolio for portfolio in plan.portfolios if portfolio.rounds]
    return Brief(
        report=i.ReportDefault(
            member=plan.member, clause=plan.clause, margin=plan.margin, accounts=accounts.terms(plan)
        ),
        portfolios=tuple(scenario.portfolios[plan.member, portfolio.id] for portfolio in auctioned),
        cost=plan.losses[0].amount if plan.losses else ZERO,
        files=tuple(scenario.files),
        offers=tuple(
            OfferAccounts(default=plan.member, accounts=tuple(ids), members=(receiver,))
            for receiver, (_, ids) in accounts.portings(plan).items()
        ),
        cost_account=plan.losses[0].account if plan.losses else None,
        cost_known_at=plan.losses[0].at if plan.losses else None,
        rounds={portfolio.id: tuple(held.accept_price for held in portfolio.rounds) for portfolio in auctioned},
    )


def _colleagues_work(scenario: Scenario) -> Iterator[tuple[datetime, Instruction]]:
    for plan in scenario.file.defaults:
        if plan.house_contribution:
            election = financing.election(scenario.file, plan)
            yield plan.suspended_at, i.ElectHouseMoney(default=plan.member, election=election)
        yield from ((plan.suspended_at, cost) for cost, _ in accounts.costs(plan, ""))
        for loss in plan.losses[1:]:
            yield loss.at, i.RecordLoss(default=plan.member, amount=loss.amount, account=loss.account)
        for back in filter(lambda back: back.amount, plan.recoveries):
            yield back.at, i.RecordRecovery(case=plan.member, amount=back.amount, account=back.account)
    yield from ((act.at, act.instruction) for act in financing.acts(scenario.file, scenario.rules))
    for notice in scenario.file.terminations:
        yield notice.notice_at, i.GiveNotice(member=notice.member)
        if notice.closed_out_at:
            yield (
                max(notice.closed_out_at, notice.notice_at),
                i.RecordPositions(member=notice.member, event="closed-out"),
            )
        if notice.opened_position_at and notice.opened_position_at >= notice.notice_at:
            yield notice.opened_position_at, i.RecordPositions(member=notice.member, event="opened-position")


def _given_bids(plans: list[DefaultPlan]) -> Iterator[GivenBids]:
    for plan in plans:
        for portfolio in plan.portfolios:
            for number, held in enumerate(portfolio.rounds, 1):
                bids = {member: own for member, (_, own) in submissions(held.bids).items()}
                yield GivenBids(default=plan.member, portfolio=portfolio.id, round=number, bids=bids)
