"""What a default's timeline says of the stages that the fund and the auctions carry out. None of it is sealed."""

from collections.abc import Iterator, Sequence

from rulebook.by_account import by_member
from rulebook.facts import Fact, fact
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.resorts import TOOLS
from rulebook.fund.resorts.tool import ResortDetail
from rulebook.fund.settlement_state import Declared
from rulebook.fund.state import Case, Fund
from rulebook.journal import Entry
from rulebook.money import ByMember, total
from rulebook.occ.tear_up import Ending
from rulebook.occ.waterfall import Charge
from rulebook.procedure.arrivals import Milestone
from rulebook.procedure.rounds import Round, is_held

_MOST_NAMED = 4


def of_fund(fund: Fund, before: Case, case: Case, entries: Sequence[Entry]) -> Iterator[Milestone]:
    """What one instruction did to a default, with the entries that it booked."""
    if before.stage == "reported" != case.stage:
        yield Milestone(of="suspension", what=suspension(fund, case))
    for entry in entries:
        if entry.kind == "charge" and entry.case == case.id:
            detail = ChargeDetail.model_validate(entry.detail)
            charge, torn = detail.charge, detail.tear_up
            if torn:
                yield Milestone(of="tear-up", what=tear_up(torn.ending))
            yield Milestone(of="loss", what=_loss(charge, entry.number))
            if charge.deficiency:
                yield Milestone(of="priority", what=priority(charge))
                yield Milestone(of="proportionate", what=proportionate(charge))
            if torn and torn.withheld:
                borne, open_ = on_members(by_member(torn.withheld)), fund.open_loss(case.id)
                yield Milestone(of="withholding", what=fact("stage.withheld", borne=borne, open=open_))
        elif entry.kind in TOOLS and entry.number in case.resorts:
            yield Milestone(of=entry.kind, what=last_resort(fund, entry, case.id))
    for number in sorted(set(before.resorts) - set(case.resorts)):
        yield Milestone(of="reversal", what=fact("stage.resort-reversed", entry=number))
    for number in sorted(set(before.losses) - set(case.losses)):
        yield Milestone(of="reversal", what=fact("stage.reversal", entry=number))
    yield from _of_winners(before, case)


def _of_winners(before: Case, case: Case) -> Iterator[Milestone]:
    for row in settled(before, case).values():
        yield Milestone(of="settlement", what=row)
    for declared in case.failures[len(before.failures) :]:
        yield Milestone(of="failure", what=failure(declared))
    if ended := [new for old, new in zip(before.failures, case.failures, strict=False) if new.final and not old.final]:
        extra = total(each.failure.extra_cost for each in ended)
        said = {"gain" if extra < 0 else "cost": abs(extra)}
        yield Milestone(of="resale", what=fact("stage.resale", portfolio=ended[0].portfolio, **said))


def settled(before: Case, case: Case) -> dict[str, Fact]:
    """By portfolio, the rounds whose last winner has just settled."""
    found: dict[str, tuple[list[int], set[str]]] = {}
    for old, new in zip(before.awards, case.awards, strict=False):
        if old.is_open and not new.is_open and old.failed == new.failed:
            rounds, winners = found.setdefault(new.portfolio, ([], set()))
            rounds.append(new.round)
            winners.update(new.settled)
    return {
        portfolio: fact("stage.settled", portfolio=portfolio, rounds=rounds, members=members(len(winners)))
        for portfolio, (rounds, winners) in found.items()
    }


def failure(declared: Declared) -> Fact:
    failed = declared.failure
    which = {"portfolio": declared.portfolio, "round": failed.round, "member": failed.member, "share": failed.share}
    return fact("stage.failure", fate="again" if failed.close_out_cost is None else "closed-out", **which)


def suspension(fund: Fund, case: Case) -> Fact:
    return fact("stage.suspension", member=case.id, name=fund.members[case.id].name or None, clause=case.clause)


def priority(charge: Charge, case: str | None = None) -> Fact:
    return fact("stage.priority", borne=on_members(charge.priority), case=case)


def proportionate(charge: Charge, case: str | None = None) -> Fact:
    borne = on_members(charge.proportionate)
    return fact("stage.proportionate", borne=borne, case=case, uncovered=charge.uncovered or None)


def last_resort(fund: Fund, entry: Entry, case: str | None = None) -> Fact:
    """What a tool met of one open loss, or of them all. `fund` is as the tool left it."""
    detail = ResortDetail.model_validate(entry.detail)
    met = next((part for part in detail.parts if part.case == case), detail.taking)
    open_ = fund.open_loss(case) if case else total(fund.open_losses.values())
    return fact(f"stage.{entry.kind}", borne=on_members(by_member(met.members)), house=met.house, open=open_)


def tear_up(ending: Ending, case: str | None = None) -> Fact:
    count, left = sum(ending.contracts.values()), sum(ending.left_open.values())
    return fact("stage.tear-up", case=case, count=count, cost=ending.cost, left=left or None)


def award(held: Round) -> Fact:
    """Of a round whose outcome is approved."""
    assert held.outcome and held.decision
    outcome, which = held.outcome, {"round": held.number, "portfolio": held.portfolio.id}
    rest = None if outcome.sold == 1 else "again" if held.decision.close_out_cost is None else "closed-out"
    rest = "held" if is_held(held.decision, outcome) else rest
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
