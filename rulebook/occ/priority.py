"""Priority charges on participants that won too little (Rule 1106(e)(2)(C), OTC Options Auction Procedures)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, added, apportion, nonzero, rounded, total
from rulebook.occ.auction import Bid, Outcome, Terms, minimum_terms, size_of
from rulebook.occ.parameters import AuctionRules


class HeldRound(Frozen):
    """A decided round. `risk_margins` are those behind the terms in force when its bidding closed."""

    risk_margins: ByMember
    bids: dict[str, tuple[Bid, ...]]
    outcome: Outcome


class Stake(Frozen):
    """What one portfolio's auction puts at risk. `ranks` holds those at risk, first charged first."""

    portfolio: str
    at_risk: ByMember = {}
    ranks: tuple[tuple[str, ...], ...] = ()
    charged: ByMember = {}


class Settlement(Frozen):
    """A finished auction. `won` and `unsold` are shares of the original portfolio."""

    stake: Stake
    won: dict[str, Fraction]
    unsold: Fraction
    proceeds: Money
    ranking_round: int | None


def shares_won(outcomes: Sequence[Outcome]) -> tuple[dict[str, Fraction], Fraction]:
    """Each winner's share of the original portfolio over all rounds, and the share unsold."""
    won: dict[str, Fraction] = defaultdict(Fraction)
    offered = Fraction(1)
    for outcome in outcomes:
        for member, fill in outcome.fills.items():
            won[member] += offered * fill
        offered *= 1 - outcome.sold
    return dict(sorted(won.items())), offered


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


def settle(portfolio: str, nav: Decimal, rounds: Sequence[HeldRound], rules: AuctionRules) -> Settlement:
    """Terms and ranks come from the first round that sold anything, or from the last if none did."""
    won, unsold = shares_won([held.outcome for held in rounds])
    proceeds = total(held.outcome.proceeds for held in rounds)
    number = next((n for n, held in enumerate(rounds, 1) if held.outcome.sold), len(rounds))
    stake = _stake(portfolio, nav, rounds[number - 1], won, rules) if rounds else Stake(portfolio=portfolio)
    return Settlement(stake=stake, won=won, unsold=unsold, proceeds=proceeds, ranking_round=number or None)


def _stake(portfolio: str, nav: Decimal, held: HeldRound, won: Mapping[str, Fraction], rules: AuctionRules) -> Stake:
    terms = minimum_terms(held.risk_margins, rules)
    amounts = nonzero({member: at_risk(won.get(member, Fraction(0)), terms[member], nav) for member in terms})
    ranks: dict[tuple[int, Decimal], list[str]] = defaultdict(list)
    for member in amounts:
        ranks[rank_of(held.bids.get(member, ()), terms[member])].append(member)
    return Stake(portfolio=portfolio, at_risk=amounts, ranks=tuple(tuple(ranks[rank]) for rank in sorted(ranks)))


def exposures(stakes: Sequence[Stake], limits: Mapping[str, Decimal]) -> dict[str, ByMember]:
    """What each member can still be charged in each portfolio. One that has no limit here is left out."""
    left = {stake.portfolio: added(stake.at_risk, stake.charged, -1) for stake in stakes}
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
