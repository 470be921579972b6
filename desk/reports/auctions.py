"""The post-mortem's sections on the committee and the auctions."""

from collections.abc import Iterator
from fractions import Fraction

from desk.explain.history import History
from desk.reports.charts import bid_curve
from desk.reports.document import Block, Cell, Facts, Heading, Row, Table
from rulebook.occ.auction import Outcome, minimum_terms, size_of
from rulebook.occ.committee import Consultation
from rulebook.occ.ladder import ladder
from rulebook.occ.parameters import AuctionRules
from rulebook.occ.priority import Settlement
from rulebook.procedure.auction import AuctionView
from rulebook.procedure.rounds import Round
from rulebook.words import listed, spoken

_AT_EACH_PLACE = 12
_ANSWERS = {None: "waiting", True: "accepted", False: "rejected"}


def committee(consultation: Consultation | None) -> Iterator[Block]:
    if consultation is None:
        return
    seats = len(consultation.seats)
    silent = f" Silent: {listed(consultation.silent)}." if consultation.silent else ""
    cut = f" Management cut it short: {consultation.cut_short}" if consultation.cut_short else ""
    asked = f"{seats} {'seat was' if seats == 1 else 'seats were'} asked to advise by {spoken(consultation.deadline)}."
    yield asked + silent + cut if seats else "No OTC member was left to take a seat."
    rows = [
        (r.number, r.member, r.topic, r.text, _ANSWERS[r.accepted], r.answered_by, r.answer or None)
        for r in consultation.recommendations
    ]
    yield Table("Committee", "", ("No.", "Seat", "Topic", "Recommendation", "Answer", "By", "Reason"), rows)


def auctions(history: History, case: str) -> Iterator[Block]:
    """Bids come only from the rounds that have closed. The view of an open one holds none."""
    for view in history.records.auctions(history.fund.id, case):
        rounds = [held for held in history.rounds if (held.default, held.portfolio.id) == (case, view.portfolio.id)]
        for held in rounds:
            yield from _round(held, history.fund.rules.auction)
        if all(held.number != view.round.number for held in rounds):
            yield from _open_round(view)
        if view.settlement:
            yield _at_risk(view.portfolio.id, view.settlement)


def _keys(held: Round) -> dict[str, Cell]:
    return {"Portfolio": held.portfolio.id, "Round": held.number}


def _terms(held: Round) -> dict[str, Cell]:
    return {"On offer": held.offered, "NAV on offer": held.nav, "Bidding": f"until {spoken(held.closes_at)}"}


def _open_round(view: AuctionView) -> Iterator[Block]:
    yield Heading(f"Portfolio {view.portfolio.id}, round {view.round.number}")
    if view.cancelled:
        yield Facts(
            "Rounds", _terms(view.round) | {"Decided": "cancelled, and its bids stay sealed"}, _keys(view.round)
        )
        return
    have_bid = f"{len(view.bidders)} of {len(view.participants)} participants"
    yield Facts("Rounds", _terms(view.round) | {"Have bid": have_bid, "Awaiting": str(view.awaited)}, _keys(view.round))
    yield bid_curve(view.round)


def _round(held: Round, rules: AuctionRules) -> Iterator[Block]:
    outcome, decision = held.outcome, held.decision
    facts = _terms(held) | {"Lost their bids by leaving": ", ".join(held.struck) or None}
    facts["Barred, for failing to settle"] = ", ".join(held.barred) or None
    facts["Bids entered by the house for"] = ", ".join(m for m in held.phoned_in if m in held.bids) or None
    if outcome and decision:
        facts |= {"Price": outcome.price, "Sold": outcome.sold, "Proceeds": outcome.proceeds}
        if decision.accept_price is not None and held.clearing:
            facts["Clearing Price passed over"] = held.clearing.outcome.price
        facts |= {"Reason": decision.reason or None, "Cost of closing out the rest": decision.close_out_cost}
        facts["Decided"] = f"by {held.proposed_by}, approved by {held.approved_by}"
    else:
        facts["Decided"] = "not yet"
    yield Heading(f"Portfolio {held.portfolio.id}, round {held.number}")
    yield Facts("Rounds", facts, _keys(held))
    yield bid_curve(held)
    yield _bids(held)
    yield _participants(held, outcome or Outcome(), rules)


def _bids(held: Round) -> Table:
    rungs = ladder(held.bids)
    rows: list[Row] = [(r.rank, r.member, r.bid.on_behalf_of, r.size, r.bid.price, r.cumulative) for r in rungs]
    needed = sum(rung.above < 1 for rung in rungs)
    caption, brief = "Bids, best first", rows
    if len(rows) > 4 * _AT_EACH_PLACE:
        places = (0, needed, len(rows))
        brief = [row for n, row in enumerate(rows) if any(-_AT_EACH_PLACE <= n - at < _AT_EACH_PLACE for at in places)]
        caption = f"Of {len(rows):,} bids: the best, those nearest 100%, and the worst. The workbook lists them all"
    headers = ("No.", "Member", "For client", "Size", "Price", "Cumulative")
    return Table("Bids", caption, headers, rows, _keys(held), brief=brief)


def _participants(held: Round, outcome: Outcome, rules: AuctionRules) -> Table:
    pays = {member: amount for member, amount in outcome.payments.items() if amount >= 0}
    paid = {member: -amount for member, amount in outcome.payments.items() if amount < 0}
    rows = [
        (m, t.participation, t.bid_size, size_of(held.bids.get(m, ())), outcome.fills.get(m), pays.get(m), paid.get(m))
        for m, t in sorted(minimum_terms(held.risk_margins, rules).items())
    ]
    summed = ("Pays the house", "Is paid by the house")
    headers = ("Member", "Minimum Participation", "Minimum Bid Size", "Bid for", "Won", *summed)
    return Table("Participants", "Participants", headers, rows, _keys(held), summed=summed)


def _at_risk(portfolio: str, settlement: Settlement) -> Table:
    stake = settlement.stake
    rows = [
        (number, member, settlement.won.get(member, Fraction(0)), stake.at_risk[member])
        for number, rank in enumerate(stake.ranks, 1)
        for member in rank
    ]
    caption = f"At risk in portfolio {portfolio}, first charged first, as ranked by round {settlement.ranking_round}"
    headers = ("Rank", "Member", "Won in all rounds", "At risk")
    return Table("At risk", caption, headers, rows, {"Portfolio": portfolio}, summed=("At risk",))
