"""A member's room, its proportionate share, and the call to make its charge good (Rule 1006(b), (h))."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from desk.explain.history import Booked, History
from desk.explain.model import Step
from desk.explain.working import Working, less, plus, usd
from rulebook.money import ZERO, ByMember, at_their_limit, nonzero, total
from rulebook.notices import Notice
from rulebook.occ.cooling_off import Cap
from rulebook.occ.waterfall import THE_HOUSE, proportionate_limits
from rulebook.words import cited, spoken


def room_step(booked: Booked, cap: Cap, member: str) -> Step:
    charge = booked.detail.charge
    text = (
        "Your cap limits what you can be called for in a cooling-off period. Your room limits what you can be charged "
        "in it. The room starts larger than the cap, by the deposit that you had already made."
    )
    work = Working("room", "Your cap and your room", "Rule 1006(h)(B)", text, "cap-as-of-day-zero")
    if charge.opens_period:
        work.say(f"This charge opened a period, so {booked.detail.day} is day 0.", "day-zero")
    elif not charge.capped:
        work.say("This charge opened no period, so your room served only as a limit on your priority charge.")
    base = work.given("Your required contribution on day 0", cap.base.get(member, ZERO))
    earlier = work.given("Your earlier charges in the period", cap.charged.get(member, ZERO))
    most = work.money("Your cap on calls", f"{usd(base)} × {cap.percent:f}%", cap.most_called(member))
    work.money("Your room", f"{plus([base, most])} − {usd(earlier)}", cap.room(member))
    return work.step()


def proportionate_step(booked: Booked, member: str) -> Step:
    basis, charge = booked.detail.basis, booked.detail.charge
    text = "It is shared by required contribution among all members that are neither suspended nor gone."
    work = Working("proportionate", "Your proportionate share", "Rule 1006(b), Interpretation .01", text)
    amount = work.given("To be shared", total(charge.proportionate.values()) + charge.uncovered)
    work.given(cited("Your required contribution, before any Rule 1004 adjustment"), basis.weights[member])
    work.given("That of all these members", total(basis.weights.values()))
    if (limits := proportionate_limits(basis, charge.priority)) is not None and basis.cap:
        formula = less(basis.cap.room(member), charge.priority.get(member, ZERO))
        work.money("Your limit: your room − your priority charge", formula, limits[member])
    share_within_limits(work, "Your proportionate charge", amount, nonzero(basis.weights), limits, member)
    return work.step()


def share_within_limits(
    work: Working, label: str, amount: Decimal, weights: ByMember, limits: ByMember | None, member: str
) -> None:
    if limits is not None:
        if member in (limited := at_their_limit(amount, weights, limits)):
            return _at_the_limit(work, label, amount, weights, limits, member)
        amount, weights = _without(work, amount, weights, {other: limits[other] for other in limited})
    work.part(label, amount, weights, member)
    return None


def _without(
    work: Working, amount: Decimal, weights: Mapping[str, Decimal], limited: Mapping[str, Decimal]
) -> tuple[Decimal, dict[str, Decimal]]:
    """Take out those that bear their limit and no more."""
    rest = {member: weight for member, weight in weights.items() if member not in limited}
    if not limited:
        return amount, rest
    work.say("Members whose shares passed their limits bore those limits, and the rest went on.", "shortfall-to-others")
    who = "those" if THE_HOUSE in weights else "members"
    weight = "weights" if THE_HOUSE in weights else "required contributions"
    borne = work.given(f"Borne by {who} at their limits", total(limited.values()))
    out = work.given(f"Their {weight}", total(weights[member] for member in limited))
    work.money(f"{weight.capitalize()} of the rest", less(total(weights.values()), out), total(rest.values()))
    return work.money("Left for the rest", less(amount, borne), amount - borne), rest


def _at_the_limit(work: Working, label: str, amount: Decimal, weights: ByMember, limits: ByMember, member: str) -> None:
    """Show the share that passed the member's limit, which may have taken others' passing theirs first."""
    before: dict[str, Decimal] = {}
    while True:
        left, whole = amount - total(before.values()), total(w for m, w in weights.items() if m not in before)
        rest = (m for m in weights if m not in before)
        over = {m: limits[m] for m in rest if _cents(left) * _cents(weights[m]) > _cents(limits[m]) * _cents(whole)}
        if member in over:
            break
        before |= over
    _without(work, amount, weights, before)
    work.say("Your share passed your limit, so you bear the limit and no more.", "shortfall-to-others")
    formula = f"min({usd(left)} × {usd(weights[member])} ÷ {usd(whole)}; {usd(limits[member])})"
    work.money(f"{label}: your share, within your limit", formula, limits[member])


def _cents(amount: Decimal) -> int:
    return int(amount * 100)


def total_step(history: History, booked: Booked, member: str) -> Step:
    charge = booked.detail.charge
    work = Working("total", "Your charge in all", "Rule 1006(b)", "The charge comes out of your fund balance.")
    parts = [
        work.given(f"Your priority charge in {portfolio}", amounts[member])
        for portfolio, amounts in charge.priority_by_portfolio.items()
        if member in amounts
    ]
    parts.append(work.given("Your proportionate charge", charge.proportionate.get(member, ZERO)))
    before = work.given("Your fund balance before", history.balance_before(member, booked.entry))
    charged = work.money("Charged to you", plus(parts), charge.on_members[member])
    work.money("Your fund balance after", less(before, charged), before - charged)
    return work.step()


def call_step(history: History, booked: Booked, member: str, notices: Sequence[Notice]) -> Step:
    charge, cap = booked.detail.charge, booked.detail.basis.cap
    work = Working("call", "The call to make it good", "Rule 1006(h)(A), (B)")
    charged, call = work.given("Charged to you", charge.on_members[member]), charge.calls.get(member, ZERO)
    if cap and charge.capped:
        work.say("Calls in the period total at most your cap. The first 100% is replenishment, the rest assessments.")
        work.rests_on("priority-counts-toward-cap")
        most = work.given("Your cap on calls", cap.most_called(member))
        earlier = work.given("Your earlier calls in the period", cap.called.get(member, ZERO))
        base = work.given("Your required contribution on day 0", cap.base.get(member, ZERO))
        work.money("Called", f"min({usd(charged)}; {less(most, earlier)})", call)
        assessment = charge.assessments.get(member, ZERO)
        formula = f"min({usd(call)}; max({usd(ZERO)}; {less(base, earlier)}))"
        replenishment = work.money("Of which replenishment", formula, call - assessment)
        work.money("Of which assessment", less(call, replenishment), assessment)
        if charged > call:
            work.money("Held back by the cap", less(charged, call), charged - call)
    else:
        work.say("No cooling-off period was running, so the whole charge is called, with no cap.")
        work.money("Called", usd(charged), call)
    if call and booked.detail.due:
        notice = _call_notice(booked, notices)
        if notice and "from_surplus" in notice.facts:
            _surplus(work, history, booked, member)
        say_payable(work, history, call, notice, booked.entry.at, booked.detail.due)
    return work.step()


def _surplus(work: Working, history: History, booked: Booked, member: str) -> None:
    """A member that has a surplus has no unpaid call, since money meets calls first."""
    basis = booked.detail.basis
    held = [work.given("Your fund balance before the charge", history.balance_before(member, booked.entry))]
    if basis.cap and (held_back := basis.cap.held_back(member)):
        held.append(work.given("Held back earlier by the cap, and so not yet a deficit", held_back))
    required = work.given("Your required contribution", basis.weights[member] + basis.adjustments.get(member, ZERO))
    if total(held) > required:
        work.money("Your surplus", f"{plus(held)} − {usd(required)}", total(held) - required)


def say_payable(
    work: Working, history: History, call: Decimal, notice: Notice | None, at: datetime, due: datetime
) -> None:
    """What a surplus left of a call, and its deadline."""
    if notice and "from_surplus" in notice.facts:
        work.say("What you had on deposit beyond your requirement meets the call first.")
        surplus = work.given("Met by your surplus", Decimal(notice.facts["from_surplus"]))
        work.money("To pay", less(call, surplus), Decimal(notice.facts.get("payable", ZERO)))
    rules = history.fund.rules.charges
    days = "the first business day" if rules.call_business_days == 1 else f"business day {rules.call_business_days}"
    work.fact("Notice given", spoken(at))
    work.fact("Due", spoken(due))
    reading = "house-business-day" if history.fund.house.calendars else "business-day"
    work.say(f"A call is due at {rules.call_time:%H:%M} on {days} after the day of its notice.", reading)


def _call_notice(booked: Booked, notices: Sequence[Notice]) -> Notice | None:
    """A charge's call is the first that follows the notice of the charge."""
    told = (
        n
        for n, notice in enumerate(notices)
        if notice.kind == "charge" and notice.facts["entry"] == booked.entry.number
    )
    return next((notice for notice in notices[next(told, len(notices)) :] if notice.kind == "call"), None)
