"""From a participant's terms to its priority charge (Rule 1106(e)(2)(C), OTC Options Auction Procedures)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from desk.explain.history import Booked, History
from desk.explain.model import Step
from desk.explain.working import Working, less, plus, share, usd
from rulebook.instructions import Portfolio
from rulebook.money import ZERO, apportion, total
from rulebook.occ import priority
from rulebook.occ.auction import Bid, Terms, minimum_terms, size_of
from rulebook.occ.failures import Failure
from rulebook.occ.parameters import AuctionRules
from rulebook.occ.priority import Stake
from rulebook.occ.waterfall import priority_limits
from rulebook.procedure.rounds import Round
from rulebook.words import dollars, percent

_PROCEDURES = "OTC Options Auction Procedures"
_RULE = "Rule 1106(e)(2)(C)"


def priority_steps(history: History, booked: Booked, member: str) -> Iterator[Step]:
    """A participant that was not at risk is shown why not."""
    stakes, rules = booked.detail.basis.stakes, history.fund.rules.auction
    ranked: list[tuple[Stake, Sequence[Bid] | None, Terms]] = []
    for stake in stakes:
        rounds, failures = history.behind(booked.case, stake)
        failed = [each for each in failures if each.member == member]
        ranking = next((r for r in rounds if r.outcome and r.outcome.sold), rounds[-1] if rounds else None)
        if ranking and ranking.risk_margins.get(member) == 0:
            text = "You had no OTC risk margin, so your two minimums were zero, and nothing of yours was at risk here."
            yield Working("terms", f"Your terms for portfolio {stake.portfolio}", _PROCEDURES, text).step()
        elif ranking and member in ranking.risk_margins:
            terms = minimum_terms(ranking.risk_margins, rules)[member]
            step, written = _terms(ranking, member, terms, rules)
            yield step
            # Each round keeps the NAV that it was held with. One that was corrected since is the auction's.
            auction = history.records.auction(history.fund.id, booked.case, stake.portfolio)
            portfolio = (rounds[-1] if auction and auction.failures else auction or ranking).portfolio
            yield _at_risk(portfolio, rounds, failed, member, terms, *written)
            ranked.append((stake, None if failed else ranking.bids.get(member, ()), terms))
    if any(member in stake.at_risk for stake in stakes):
        yield _exposure(booked, member)
    for stake, bids, terms in ranked:
        if member in booked.exposures[stake.portfolio]:
            yield _charge(booked, stake, member, bids, terms)


def _terms(held: Round, member: str, terms: Terms, rules: AuctionRules) -> tuple[Step, tuple[str, str]]:
    """With the step come the two terms, as formulas take them."""
    text = f"These are your terms in round {held.number}, the round that ranks the bidders."
    work = Working("terms", f"Your terms for portfolio {held.portfolio.id}", _PROCEDURES, text, "ranking-round")
    own = work.given("Your average daily risk margin", held.risk_margins[member])
    whole = work.given("That of all participants", total(held.risk_margins.values()))
    least = work.ratio("Minimum Participation", f"{usd(own)} ÷ {usd(whole)}", terms.participation)
    scaled = f"{rules.bid_size_factor} × {least}"
    size = work.ratio("Minimum Bid Size", f"min(100%; {scaled})", terms.bid_size, scaled)
    if held.struck:
        work.rests_on("suspended-while-bidding")
    return work.step(), (least, size)


def _at_risk(
    portfolio: Portfolio,
    rounds: Sequence[Round],
    failed: Sequence[Failure],
    member: str,
    terms: Terms,
    least: str,
    size: str,
) -> Step:
    title = f"What you won of portfolio {portfolio.id}, and what that left at risk"
    work = Working("at-risk", title, f"{_RULE}; {_PROCEDURES}", "", "won-over-all-rounds")
    nav = work.given("NAV of the portfolio", portfolio.nav)
    parts, won = [], Fraction(0)
    for held in rounds:
        fill = _fill(work, held, member)
        if any(each.round == held.number for each in failed):
            work.say(f"You failed to settle round {held.number}, so it does not count as won.", "failed-winner-rank")
        elif fill and held.outcome:
            parts.append(f"{share(held.offered)} × {fill}")
            won += held.offered * held.outcome.fills[member]
    in_all = work.ratio("Won: share on offer × your fill, over all rounds", " + ".join(parts) or "0%", won)
    missed = f"1 − {in_all} ÷ {least}"
    label = "Assessment Ratio: 1 − Won ÷ Minimum Participation"
    ratio = work.ratio(label, f"max(0%; {missed})", priority.assessment_ratio(won, terms), missed)
    formula = f"{size} × {usd(abs(nav))} × {ratio}"
    work.money("At Risk: Minimum Bid Size × |NAV| × Assessment Ratio", formula, priority.at_risk(won, terms, nav))
    enough = won >= terms.participation
    work.say(
        "You won at least your Minimum Participation, so nothing of yours was at risk here."
        if enough
        else "You won less than your Minimum Participation, so part of your contribution was at risk."
    )
    return work.step()


def _fill(work: Working, held: Round, member: str) -> str | None:
    """Note the member's bids in a round, and work out what they won of it."""
    bids = sorted(held.bids.get(member, ()), key=lambda bid: bid.price, reverse=True)
    for bid in bids:
        work.fact(f"Your bid in round {held.number}", f"{percent(size_of([bid]))} at {dollars(bid.price)}")
    if not bids:
        work.fact(f"Your bids in round {held.number}", "none")
    if any(bid.on_behalf_of for bid in bids):
        work.rests_on("sponsored-bids")
    outcome = held.outcome
    if outcome is None or (price := outcome.price) is None:
        work.say(f"Round {held.number} failed, and sold nothing.", "undersubscribed-round")
        return None
    work.given(f"Price of round {held.number}", price)
    if member not in outcome.fills:
        return None
    everyone = [bid for own in held.bids.values() for bid in own]
    better, level = (size_of([b for b in bids if b.price > price]), size_of([b for b in bids if b.price == price]))
    wanted = size_of([bid for bid in everyone if bid.price == price])
    left = outcome.sold - size_of([bid for bid in everyone if bid.price > price])
    label, formula = f"Your fill in round {held.number}: bids above the price", share(better)
    if level:
        label += " + what they left × your part of the bids at it"
        formula += f" + {share(left)} × {share(level)} ÷ {share(wanted)}"
    if level and level < wanted:
        work.rests_on("tie-at-clearing-price")
    return work.ratio(label, formula, outcome.fills[member])


def _exposure(booked: Booked, member: str) -> Step:
    basis = booked.detail.basis
    text = "Your exposure in a portfolio is what is still at risk there, within your limit for the whole default."
    work = Working("exposure", "Your limit and your exposure", _RULE, text, "priority-limit")
    required = work.given("Your required contribution", basis.weights[member] + basis.adjustments.get(member, ZERO))
    earlier = total(stake.charged.get(member, ZERO) for stake in basis.stakes)
    formula = less(required, work.given("Your earlier priority charges for this default", earlier))
    if basis.cap:
        formula = f"min({formula}; {usd(work.given('Your room', basis.cap.room(member)))})"
    limit = work.money("Your limit", f"max({usd(ZERO)}; {formula})", priority_limits(basis)[member])
    own: dict[str, Decimal] = {}
    for stake in (stake for stake in basis.stakes if member in stake.at_risk):
        formula = less(stake.at_risk[member], stake.charged.get(member, ZERO))
        left = priority.still_at_risk(stake).get(member, ZERO)
        if stake.charged.get(member, ZERO) > stake.at_risk[member]:
            formula = f"max({usd(ZERO)}; {formula})"
            work.rests_on("failure-after-loss")
        own[stake.portfolio] = work.money(f"Still at risk in {stake.portfolio}: At Risk − charged", formula, left)
    if len(own) > 1:
        work.money("Still at risk in all", plus(own.values()), total(own.values()))
    if total(own.values()) <= limit:
        work.say("Your limit covers all of it.")
        return work.step()
    work.say("More is at risk than your limit, so your limit is spread over the portfolios in proportion.")
    for portfolio in filter(own.get, own):
        work.part(f"Your exposure in {portfolio}", limit, own, portfolio)
    return work.step()


def _charge(booked: Booked, stake: Stake, member: str, bids: Sequence[Bid] | None, terms: Terms) -> Step:
    title = f"Your rank and your priority charge in portfolio {stake.portfolio}"
    work = Working("priority", title, f"{_RULE}; {_PROCEDURES}", "", "priority-order")
    exposed = booked.exposures[stake.portfolio]
    place = next(index for index, rank in enumerate(stake.ranks) if member in rank)
    _say_rank(work, bids, terms)
    work.fact("Your rank, where 1 is charged first", str(place + 1))
    amount = _portfolios_part(work, booked, stake.portfolio)
    ahead = total(exposed.get(other, ZERO) for rank in stake.ranks[:place] for other in rank)
    rank = {other: exposed[other] for other in stake.ranks[place] if other in exposed}
    work.given("Exposures of all ranks before yours", ahead)
    whole = work.given("Exposures of your rank, yours included", total(rank.values()))
    work.given("Your exposure", exposed[member])
    formula = f"min(max({usd(ZERO)}; {less(amount, ahead)}); {usd(whole)})"
    reached = work.money("What reached your rank", formula, min(max(ZERO, amount - ahead), whole))
    work.part("Your priority charge", reached, rank, member)
    return work.step()


def _say_rank(work: Working, bids: Sequence[Bid] | None, terms: Terms) -> None:
    """A failed winner's bids are None."""
    if bids is None:
        work.say("You failed to settle, so you rank with those that did not bid, among the first to be charged.")
        return
    match priority.rank_of(bids, terms):
        case 0, _:
            work.say("You had no bid in the ranking round, so you are among the first to be charged.")
        case 1, _:
            work.say(
                f"Your bids totalled {percent(size_of(bids))}, under your Minimum Bid Size, so you come after those "
                "that did not bid and before every full bidder."
            )
        case _, price:
            work.say(
                f"Your bids, best first, reach your Minimum Bid Size at {dollars(price)}. You come after those that "
                "did not bid, that bid too little, or that bid a worse price.",
                "ranking-price",
            )


def _portfolios_part(work: Working, booked: Booked, portfolio: str) -> Decimal:
    layer = work.given("Priority charges in all", total(booked.detail.charge.priority.values()))
    totals = {id_: total(amounts.values()) for id_, amounts in booked.exposures.items() if amounts}
    if len(totals) > 1:
        work.given(f"All exposures in {portfolio}", totals[portfolio])
        work.given("All exposures in all portfolios", total(totals.values()))
        work.rests_on("priority-across-portfolios")
        work.part(f"The part that falls on {portfolio}", layer, totals, portfolio)
    return apportion(layer, totals).get(portfolio, ZERO)
