"""Priority charges on participants that won too little (Rule 1106(e)(2)(C), OTC Options Auction Procedures)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from rulebook.house import unless
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, added, apportion, nonzero, rounded, total
from rulebook.occ.auction import Bid, Outcome, Terms, minimum_terms, size_of
from rulebook.occ.failures import Failure
from rulebook.occ.parameters import AuctionRules


class HeldRound(Frozen):
    """A decided round. `risk_margins` are those behind the terms in force when its bidding closed.

    It `offered` what the round before left, unless this says otherwise, as it must once a winner has failed.
    """

    risk_margins: ByMember
    bids: dict[str, tuple[Bid, ...]]
    outcome: Outcome
    offered: Fraction | None = unless(None)


class Stake(Frozen):
    """What one portfolio's auction puts at risk. `ranks` holds those at risk, first charged first.

    A failure changes it, so after one it says how many of the auction's `failures` and `rounds` it counts.
    """

    portfolio: str
    at_risk: ByMember = {}
    ranks: tuple[tuple[str, ...], ...] = ()
    charged: ByMember = {}
    failures: int = unless(0)
    rounds: int = unless(0)


class Settlement(Frozen):
    """A finished auction. `won` and `unsold` are shares of the original portfolio.

    Once a winner has failed, more than one part can have been closed out, and `close_out_cost` is for them all.
    """

    stake: Stake
    won: dict[str, Fraction]
    unsold: Fraction
    proceeds: Money
    ranking_round: int | None
    close_out_cost: Money | None = unless(None)


def shares_won(outcomes: Sequence[Outcome]) -> tuple[dict[str, Fraction], Fraction]:
    """Each winner's share of the original portfolio over all rounds, and the share unsold."""
    return shares_kept([HeldRound(risk_margins={}, bids={}, outcome=outcome) for outcome in outcomes])


def shares_kept(rounds: Sequence[HeldRound], failures: Sequence[Failure] = ()) -> tuple[dict[str, Fraction], Fraction]:
    """As `shares_won`. A winner has not won a share that it failed to settle."""
    won: dict[str, Fraction] = defaultdict(Fraction)
    offered, unsold = Fraction(1), Fraction(1)
    for held in rounds:
        offered = held.offered or offered
        for member, fill in held.outcome.fills.items():
            won[member] += offered * fill
        unsold -= offered * held.outcome.sold
        offered *= 1 - held.outcome.sold
    for failure in failures:
        won[failure.member] -= failure.share
        unsold += failure.share
    return {member: share for member, share in sorted(won.items()) if share}, unsold


def assessment_ratio(won: Fraction, terms: Terms) -> Fraction:
    return 1 - won / terms.participation if won < terms.participation else Fraction(0)


def at_risk(won: Fraction, terms: Terms, nav: Decimal) -> Decimal:
    """The Clearing Fund Contribution At Risk."""
    return rounded(terms.bid_size * abs(Fraction(nav)) * assessment_ratio(won, terms))


def rank_of(bids: Sequence[Bid], terms: Terms) -> tuple[int, Decimal]:
    """Lower is charged sooner: no bid (0), too small a bid (1), then by the price that reaches the minimum (2)."""
    best_first = sorted(bids, key=lambda bid: bid.price, reverse=True)
    for count, bid in enumerate(best_first, 1):
        if size_of(best_first[:count]) >= terms.bid_size:
            return 2, bid.price
    return (1 if bids else 0), ZERO


def settle(
    portfolio: str, nav: Decimal, rounds: Sequence[HeldRound], rules: AuctionRules, failures: Sequence[Failure] = ()
) -> Settlement:
    """Terms and ranks come from the first round that sold anything, or from the last if none did.

    That holds even if all of its winners fail. A failed winner ranks with those who did not bid.
    """
    won, unsold = shares_kept(rounds, failures)
    proceeds = total(held.outcome.proceeds for held in rounds) - total(each.payment for each in failures)
    number = next((n for n, held in enumerate(rounds, 1) if held.outcome.sold), len(rounds))
    stake = Stake(portfolio=portfolio)
    if rounds:
        ranking, failed = rounds[number - 1], {each.member: () for each in failures}
        stake = _stake(portfolio, nav, ranking.but(bids=ranking.bids | failed), won, rules)
    if failures:
        stake = stake.but(failures=len(failures), rounds=len(rounds))
    return Settlement(stake=stake, won=won, unsold=unsold, proceeds=proceeds, ranking_round=number or None)


def _stake(portfolio: str, nav: Decimal, held: HeldRound, won: Mapping[str, Fraction], rules: AuctionRules) -> Stake:
    terms = minimum_terms(held.risk_margins, rules)
    amounts = nonzero({member: at_risk(won.get(member, Fraction(0)), terms[member], nav) for member in terms})
    ranks: dict[tuple[int, Decimal], list[str]] = defaultdict(list)
    for member in amounts:
        ranks[rank_of(held.bids.get(member, ()), terms[member])].append(member)
    return Stake(portfolio=portfolio, at_risk=amounts, ranks=tuple(tuple(ranks[rank]) for rank in sorted(ranks)))


def still_at_risk(stake: Stake) -> ByMember:
    """Never below zero, though a member that wins a failed share can have less at risk than it was charged."""
    return {member: amount for member, amount in added(stake.at_risk, stake.charged, -1).items() if amount > 0}


def exposures(stakes: Sequence[Stake], limits: Mapping[str, Decimal]) -> dict[str, ByMember]:
    """What each member can still be charged in each portfolio. One that has no limit here is left out."""
    left = {stake.portfolio: still_at_risk(stake) for stake in stakes}
    result: dict[str, ByMember] = {portfolio: {} for portfolio in left}
    for member, limit in limits.items():
        own = {portfolio: amounts[member] for portfolio, amounts in left.items() if member in amounts}
        for portfolio, amount in (apportion(limit, own) if total(own.values()) > limit else own).items():
            result[portfolio][member] = amount
    return result


def priority_charges(
    deficiency: Decimal, stakes: Sequence[Stake], limits: Mapping[str, Decimal]
) -> dict[str, ByMember]:
    """The charge on each member, by portfolio."""
    exposed = exposures(stakes, limits)
    totals = {portfolio: total(amounts.values()) for portfolio, amounts in exposed.items()}
    shares = apportion(min(deficiency, total(totals.values())), totals)
    return {
        stake.portfolio: _down_the_ranks(shares[stake.portfolio], stake.ranks, exposed[stake.portfolio])
        for stake in stakes
        if stake.portfolio in shares
    }


def _down_the_ranks(amount: Decimal, ranks: Sequence[Sequence[str]], exposed: ByMember) -> ByMember:
    charges: ByMember = {}
    for rank in ranks:
        weights = {member: exposed[member] for member in rank if member in exposed}
        taken = min(amount, total(weights.values()))
        charges |= apportion(taken, weights)
        amount -= taken
    return nonzero(charges)
