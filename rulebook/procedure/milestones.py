"""What a default's timeline says of the stages that the fund and the auctions carry out. None of it is sealed."""

from collections.abc import Iterator, Sequence

from rulebook.facts import Fact, fact
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.state import Case, Fund
from rulebook.journal import Entry
from rulebook.money import ByMember, total
from rulebook.occ.waterfall import Charge
from rulebook.procedure.arrivals import Milestone
from rulebook.procedure.rounds import Round

_MOST_NAMED = 4


def of_fund(fund: Fund, before: Case, case: Case, entries: Sequence[Entry]) -> Iterator[Milestone]:
    """What one instruction did to a default, with the entries that it booked."""
    if before.stage == "reported" != case.stage:
        yield Milestone(of="suspension", what=suspension(fund, case))
    for entry in entries:
        if entry.kind == "charge" and entry.case == case.id:
            charge = ChargeDetail.model_validate(entry.detail).charge
            yield Milestone(of="loss", what=_loss(charge, entry.number))
            if charge.deficiency:
                yield Milestone(of="priority", what=priority(charge))
                yield Milestone(of="proportionate", what=proportionate(charge))
    for number in sorted(set(before.losses) - set(case.losses)):
        yield Milestone(of="reversal", what=fact("stage.reversal", entry=number))


def suspension(fund: Fund, case: Case) -> Fact:
    return fact("stage.suspension", member=case.id, name=fund.members[case.id].name or None, clause=case.clause)


def priority(charge: Charge, case: str | None = None) -> Fact:
    return fact("stage.priority", borne=on_members(charge.priority), case=case)


def proportionate(charge: Charge, case: str | None = None) -> Fact:
    borne = on_members(charge.proportionate)
    return fact("stage.proportionate", borne=borne, case=case, uncovered=charge.uncovered or None)


def award(held: Round) -> Fact:
    """Of a round whose outcome is approved."""
    assert held.outcome and held.decision
    outcome, which = held.outcome, {"round": held.number, "portfolio": held.portfolio.id}
    rest = None if outcome.sold == 1 else "again" if held.decision.close_out_cost is None else "closed-out"
    if outcome.price is None:
        return fact("stage.unsold", rest=rest, **which)
    winners = sorted(outcome.fills)
    return fact(
        "stage.award",
        sold=outcome.sold,
        price=outcome.price,
        winners=winners[:_MOST_NAMED],
        more=len(winners[_MOST_NAMED:]) or None,
        rest=rest,
        **which,
    )


def members(count: int) -> Fact:
    return fact("one-member") if count == 1 else fact("members", count=count)


def _loss(charge: Charge, entry: int) -> Fact:
    if charge.loss < 0:
        return fact("stage.gain", gain=-charge.loss, entry=entry)
    own, house = charge.borne_by("defaulter"), charge.borne_by("house")
    return fact("stage.loss", loss=charge.loss, own=own, house=house or None, entry=entry)


def on_members(charges: ByMember) -> Fact:
    return (
        fact("on-members", amount=total(charges.values()), members=members(len(charges)))
        if charges
        else fact("on-nobody")
    )
