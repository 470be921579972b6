"""A member's share where the house's own funds stand alongside or after it, and what own funds spared it."""

from collections.abc import Iterator
from decimal import Decimal

from desk.explain.history import Booked
from desk.explain.model import Step
from desk.explain.shares import share_within_limits
from desk.explain.working import Working, less, plus, usd
from rulebook.money import ZERO, added, nonzero, total
from rulebook.occ.waterfall import LAYERS, OWN_FUNDS, allocate_loss, proportionate_limits, with_the_house
from rulebook.words import cited


def stepped_shares(booked: Booked, member: str) -> Iterator[Step]:
    charge = booked.detail.charge
    beyond = total(charge.proportionate.values()) - total(charge.funded.values()) + charge.uncovered
    yield _funded_step(booked, member, total(charge.funded.values()) + charge.own_alongside + charge.own_after + beyond)
    yield _beyond_step(booked, member, beyond)


def _funded_step(booked: Booked, member: str, amount: Decimal) -> Step:
    basis, charge = booked.detail.basis, booked.detail.charge
    text = "While the house has own funds left, you are charged no more than your funded part."
    work = Working("funded", "Your share of the funded contributions", OWN_FUNDS, text, "own-funds-alongside")
    weights, limits = with_the_house(basis, charge.priority)
    work.given("To be shared", amount)
    required = work.given(cited("Your required contribution, before any Rule 1004 adjustment"), basis.weights[member])
    members = work.given("That of all members that are neither suspended nor gone", total(basis.weights.values()))
    if house := basis.own("alongside"):
        work.say("The house shares as one more member, weighted by its own funds alongside. It wins a tie for a cent.")
        work.given("What was left of the house's own funds alongside", house)
        work.money("All weights", plus([members, house]), members + house)
    adjustment = [work.given("Your adjustment", basis.adjustments[member])] if member in basis.adjustments else []
    priority = work.given("Your priority charge", charge.priority.get(member, ZERO))
    during = "in the period" if basis.cap and not basis.may_open else "for this default"
    earlier = work.given(f"Your earlier charges {during}", basis.drawn.get(member, ZERO))
    formula = f"{plus([required, *adjustment])} − {less(priority, earlier)}"
    if basis.cap and (room := basis.cap.room(member)) < total([required, *adjustment]) - earlier:
        formula = f"min({formula}; {less(work.given('Your room', room), priority)})"
    work.money("Your limit: your funded part", f"max({usd(ZERO)}; {formula})", limits[member])
    share_within_limits(work, "Your funded share", amount, nonzero(weights), limits, member)
    return work.step()


def _beyond_step(booked: Booked, member: str, amount: Decimal) -> Step:
    basis, charge = booked.detail.basis, booked.detail.charge
    work = Working("proportionate", "Your proportionate share", "Rule 1006(b), Interpretation .01")
    funded, whole = (part.get(member, ZERO) for part in (charge.funded, charge.proportionate))
    work.given("Your funded share", funded)
    if not amount:
        work.say("The funded parts and the house's own funds bore all of it, so nobody is charged further.")
        work.money("Your proportionate charge", usd(funded), whole)
        return work.step()
    work.say("The funded parts and the house's own funds were used up. The rest is shared by required contribution.")
    work.given("Still to be shared", amount)
    work.given(cited("Your required contribution, before any Rule 1004 adjustment"), basis.weights[member])
    work.given("That of all these members", total(basis.weights.values()))
    limits = proportionate_limits(basis, added(charge.priority, charge.funded))
    if limits is not None and basis.cap:
        formula = less(basis.cap.room(member), charge.priority.get(member, ZERO), funded)
        work.money("Your limit: your room − your priority charge − your funded share", formula, limits[member])
    share_within_limits(work, "Your further share", amount, nonzero(basis.weights), limits, member)
    work.money("Your proportionate charge", plus([funded, whole - funded]), whole)
    return work.step()


def relief_step(booked: Booked, member: str) -> Step:
    basis, charge = booked.detail.basis, booked.detail.charge
    text = "This compares your charge with the same loss, worked through the same layers with no own funds."
    work = Working("own-funds", "What the house's own funds spared you", OWN_FUNDS, text, "own-funds-before")
    own = [(layer.label, layer.total(charge)) for layer in LAYERS if layer.tranche]
    paid = [work.given(str(label), amount) for label, amount in own if amount]
    work.money("Paid by the house's own funds", plus(paid), total(paid))
    otherwise = allocate_loss(basis.but(own_funds=None))
    without = work.given("Your charge without them", otherwise.on_members.get(member, ZERO))
    charged = work.given("Your charge", charge.on_members[member])
    if without >= charged:
        work.money("They lowered your charge by", less(without, charged), without - charged)
    else:
        work.say("Others had used up their funded parts, so more of this loss fell on yours.")
        work.money("Your charge is higher by", less(charged, without), charged - without)
    if without == charged and otherwise.uncovered > charge.uncovered:
        work.say("You reached your limit either way, so they lowered the uncovered loss instead.")
    return work.step()
