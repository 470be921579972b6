"""Rounds, charges and proposals as tables for people."""

from desk.console.output import print_table, say
from rulebook.approval import ProposalRecord, by_direction
from rulebook.fund.losses import ChargeDetail
from rulebook.money import ByMember, total
from rulebook.occ.auction import Outcome
from rulebook.occ.ladder import ladder
from rulebook.occ.waterfall import named_layers
from rulebook.procedure.rounds import Round
from rulebook.words import dollars, percent, spoken

MOST_BIDS_SHOWN = 60


def print_round(held: Round, most_bids: int | None = MOST_BIDS_SHOWN) -> None:
    title = f"Portfolio {held.portfolio.id} of {held.default}, round {held.number}"
    rows = []
    for rank, member, bid, size, cumulative in ladder(held.bids):
        bidder = f"{member} for {bid.on_behalf_of}" if bid.on_behalf_of else member
        bidder += f" (entered by {held.phoned_in[member]})" if member in held.phoned_in else ""
        rows.append((rank, bidder, percent(size), bid.price, percent(cumulative)))
    print_table(f"{title}: ranked bids", ("Rank", "Member", "Size", "Price", "Cumulative"), rows[:most_bids])
    if most_bids is not None and len(rows) > most_bids:
        say(f"… and {len(rows) - most_bids} worse bids.")
    if held.outcome:
        _print_outcome("Result", held.outcome)
    elif held.clearing:
        _print_outcome("With no second auction", held.clearing.outcome)
        choices = [(c.price, percent(c.sells), c.proceeds, c.saving) for c in held.clearing.choices]
        if choices:
            print_table(
                "Prices that the second-auction option allows", ("Price", "Sells", "Proceeds", "Saves"), choices
            )


def _print_outcome(title: str, outcome: Outcome) -> None:
    if outcome.price is None:
        say(f"\n{title}: the round fails, and sells nothing.", bold=True)
        return
    ((direction, payments),) = by_direction(outcome.payments).items()
    rows = [(m, percent(fill), payments.get(m)) for m, fill in outcome.fills.items()]
    title += f": {percent(outcome.sold)} sells at a Clearing Price of {dollars(outcome.price)}"
    print_table(title, ("Winner", "Allocation", direction), rows)


def print_charge(case: str, detail: ChargeDetail) -> None:
    charge = detail.charge
    if charge.loss < 0:
        say(f"\nThe close-out of {case} gained {dollars(-charge.loss)} on {detail.day}. Nobody is charged.", bold=True)
        return
    layers = named_layers(charge).items()
    print_table(f"Waterfall of {case}, {detail.day}", ("Layer", "Amount"), [*layers, ("Loss", charge.loss)])
    if charge.on_members:
        due = f", due {spoken(detail.due)}" if detail.due else ""
        tables = {"Priority": charge.priority, "Proportionate": charge.proportionate, "Call": charge.calls}
        print_by_member(f"Charges and calls{due}", tables)


def print_by_member(title: str, tables: dict[str, ByMember]) -> None:
    members = sorted({member for amounts in tables.values() for member in amounts})
    rows = [[member, *(amounts.get(member) for amounts in tables.values())] for member in members]
    print_table(title, ("Member", *tables), [*rows, ["Total", *(total(a.values()) for a in tables.values())]])


def print_proposal(record: ProposalRecord) -> None:
    proposal, figures = record.proposal, record.figures
    say(f"\n{proposal.id}: {figures.title}", bold=True)
    say(f"Proposed by {proposal.by} on {spoken(proposal.at)}. Figures {proposal.fingerprint}.")
    if figures.lines:
        print_table("", ("Item", "Value"), figures.lines)
    if figures.tables:
        print_by_member("By member", figures.headed_tables)
