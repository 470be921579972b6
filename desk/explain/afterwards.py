"""What came after a charge: the top-up, a reversal and recoveries (Rule 1006(g), (h); Rule 1010)."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from desk.explain.history import Booked, History
from desk.explain.model import Step
from desk.explain.shares import say_payable
from desk.explain.working import Working, less, plus, usd
from rulebook.by_account import by_member
from rulebook.fund.recoveries import RecoveryDetail
from rulebook.fund.state import PeriodRecord
from rulebook.journal import Entry
from rulebook.money import ZERO, added, total
from rulebook.notices import Notice
from rulebook.words import cited, spoken


def top_up_steps(history: History, booked: Booked, member: str, notices: Sequence[Notice]) -> Iterator[Step]:
    """Only for a charge of which the cap held something back."""
    charge = booked.detail.charge
    if charge.on_members[member] == charge.calls.get(member, ZERO):
        return
    for period in history.periods:
        counted = history.counted_in(period)
        if all(other.entry.number != booked.entry.number for other in counted):
            continue
        text = "One top-up covers all that the cap held back in the period, from this charge and any other."
        work = Working("top-up", "The top-up when the period ends", "Rule 1006(h)(A), (C)", text, "top-up")
        work.fact("Cooling-off period", f"{period.first_day} through {period.last_day}")
        charged = total(c.detail.charge.on_members.get(member, ZERO) for c in counted)
        called = total(c.detail.charge.calls.get(member, ZERO) for c in counted)
        formula = less(work.given("Your charges in it", charged), work.given("Your calls in it", called))
        if isinstance(period, PeriodRecord) and member in period.top_ups:
            _say_top_up(work, history, period, work.money("Top-up", formula, period.top_ups[member]), notices)
        else:
            work.money("Held back", formula, charged - called)
            if isinstance(period, PeriodRecord) and member in period.terminated:
                work.say("You terminated your membership, so you owe no top-up.", "no-charge-after-termination")
            elif history.fund.members[member].status == "suspended":
                work.say("A suspended member is not called to top up.")
            else:
                work.say("The period is still running, so none of it is called yet.")
        yield work.step()


def _say_top_up(
    work: Working, history: History, period: PeriodRecord, amount: Decimal, notices: Sequence[Notice]
) -> None:
    end = history.end_of(period)
    for notice in notices:
        if notice.kind == "call" and notice.case is None and notice.at >= end:
            say_payable(work, history, amount, notice, notice.at, datetime.fromisoformat(notice.facts["due"]))
            return


def reversal_step(reversal: Entry, charged: Decimal) -> Step:
    text = f"{str(reversal.cause).rstrip('.')}. All that it took was put back, and its call was cancelled."
    work = Working("reversal", "This charge was reversed", "A correction to the journal", text)
    work.fact("Reversed", f"{spoken(reversal.at)}, in journal entry {reversal.number}")
    work.money("What stands of this charge", less(charged, work.given("Put back", charged)), ZERO)
    return work.step()


def has_a_claim(detail: RecoveryDetail, member: str) -> bool:
    claims = detail.claims
    return any(member in each for each in (claims.proportionate, claims.priority, claims.voluntary, claims.withheld))


def recovery_step(history: History, entry: Entry, detail: RecoveryDetail, member: str) -> Step:
    claims, shares = detail.claims, detail.distribution
    what, rule = ("cross-guaranty receipt", "Rule 1006(g)") if detail.cross_guaranty else ("recovery", "Rule 1010")
    text = "It repays proportionate charges first, by what each member bore for this loss and has not got back."
    work = Working("recovery", f"A {what} on {detail.day}, journal entry {entry.number}", rule, text)
    amount = work.given("Received", detail.amount)
    if detail.expected:
        counted_on = work.given("Already counted on when the loss was charged", detail.expected)
        amount = work.money("To be shared", less(amount, counted_on), amount - counted_on)
    parts = []
    if claims.voluntary or claims.withheld:
        work.say("Before those, it repays voluntary payments, and then haircuts and withheld amounts.")
    for rank, given in (("voluntary payments", claims.voluntary), ("haircuts and withheld amounts", claims.withheld)):
        if owing := by_member(given):
            whole = work.given(f"All {rank} not yet repaid", total(owing.values()))
            repaid = work.money(f"For {rank}", f"min({usd(amount)}; {usd(whole)})", min(amount, whole))
            if member in owing:
                work.given(f"Your {rank} not yet repaid", owing[member])
                parts.append(work.part(f"Your share of the {rank}", repaid, owing, member))
            amount = work.money(f"Left after {rank}", less(amount, repaid), amount - repaid)
    promoted = {m: claims.priority[m] for m in claims.terminated if m in claims.priority}
    first, last = added(claims.proportionate, promoted), added(claims.priority, promoted, -1)
    if member in promoted:
        work.say(cited("Since you terminated, your priority charges rank with them (Rule 1106(e)(2)(C))."))
    ahead = work.given("All proportionate charges not yet repaid", total(first.values()))
    if member in first:
        work.given("Your part of those", first[member])
        repaid = work.money("For proportionate charges", f"min({usd(amount)}; {usd(ahead)})", min(amount, ahead))
        parts.append(work.part("Your share of it", repaid, first, member))
    if member in last:
        work.say("Priority charges are repaid last, after the house.", "recovery-order")
        house = work.given("The house's own money and the uncovered loss, not yet repaid", claims.house)
        owed = work.given("All priority charges not yet repaid", total(last.values()))
        work.given("Your priority charges not yet repaid", last[member])
        formula = f"min(max({usd(ZERO)}; {less(amount, ahead, house)}); {usd(owed)})"
        repaid = work.money("For priority charges", formula, min(max(ZERO, amount - ahead - house), owed))
        parts.append(work.part("Your share of that", repaid, last, member))
    own = work.money("Recovered for you", plus(parts), shares.members.get(member, ZERO))
    _say_where_it_went(work, detail, member, own)
    if reversal := history.reversals.get(entry.number):
        work.say(f"This {what} was reversed on {spoken(reversal.at)}, in journal entry {reversal.number}.")
    return work.step()


def _say_where_it_went(work: Working, detail: RecoveryDetail, member: str, own: Decimal) -> None:
    if held := detail.held.get(member):
        work.given(cited("Held against what you owe the house (Rule 1006(i))"), held)
        work.money("Paid to you", less(own, held), own - held)
    elif own and detail.cross_guaranty:
        work.say("Your share was credited to your fund balance.", "cross-guaranty-credit")
    elif own:
        work.say("Your share was paid out. It changes no fund balance and frees no room.")


def estate_step(history: History, entry: Entry, detail: RecoveryDetail) -> Step:
    """A recovery as the defaulter sees it."""
    text = "It repays what others bore for your default. Any more is your estate's."
    title = f"A recovery on {detail.day}, journal entry {entry.number}"
    work = Working("recovery", title, "Rule 1010", text, "recovery-order")
    parts = [work.given("Received", detail.amount)]
    for label, amount in (("Already counted on", detail.expected), ("Added to your margin", detail.to_margin)):
        if amount:
            parts.append(work.given(label, amount))
    owed = work.given("Borne by others or uncovered, and not yet repaid", detail.claims.total)
    estate = detail.distribution.estate
    repaid = work.money("Repaid", f"min({less(*parts)}; {usd(owed)})", parts[0] - total(parts[1:]) - estate)
    work.money("Left for your estate", less(*parts, repaid), estate)
    work.money("You stay liable for", less(owed, repaid), owed - repaid)
    if reversal := history.reversals.get(entry.number):
        work.say(f"This recovery was reversed on {spoken(reversal.at)}, in journal entry {reversal.number}.")
    return work.step()
