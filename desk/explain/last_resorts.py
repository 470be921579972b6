"""Why a member bore what it did of an open loss, and what it is still owed."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from desk.explain import afterwards
from desk.explain.history import Booked, History
from desk.explain.model import Explanation, Step
from desk.explain.working import Working, less, plus, share, usd
from rulebook.by_account import ByAccount, above_zero, by_member, in_all, joined, rows_of
from rulebook.fund.resort_state import LAST_RESORTS
from rulebook.fund.resorts.tool import ResortDetail
from rulebook.journal import Entry
from rulebook.money import ZERO, total
from rulebook.words import dollars, spoken


def explanations(history: History, member: str, charged: Sequence[Booked]) -> Iterator[Explanation]:
    """One for each tool that took something from the member. A recovery is shown here unless a charge shows it."""
    found = sorted(_takings(history, member), key=lambda each: each[0].number)
    for entry, tool, cases, given, summary, step in found:
        steps = [step]
        for back, detail in history.recoveries:
            standing = [other for other, _, met, *_ in found if back.case in met and history.stood_at(other, back)]
            is_shown = any(each.case == back.case and history.stood_at(each.entry, back) for each in charged)
            if standing[-1:] == [entry] and not is_shown:
                steps.append(afterwards.recovery_step(history, back, detail, member))
        reversal = history.reversals.get(entry.number)
        steps.append(_reversed(reversal, given) if reversal else _still_owed(history, member, cases))
        yield Explanation(
            fund=history.fund.id,
            drill=history.fund.clock.is_drill,
            member=member,
            role="member",
            case=cases[0],
            entry=entry.number,
            at=entry.at,
            day=history.fund.day_of(entry.at),
            title=f"The tear-up of {entry.case}" if tool == "tear-up" else str(entry.cause),
            summary=summary + (f" Entry {reversal.number} reversed this." if reversal else ""),
            charged=given,
            priority=ZERO,
            proportionate=ZERO,
            call=ZERO,
            due=None,
            reversed_by=reversal.number if reversal else None,
            steps=tuple(steps),
            last_resort=tool,
        )


def _takings(history: History, member: str) -> Iterator[tuple[Entry, str, list[str], Decimal, str, Step]]:
    for entry, detail in history.resorts:
        if given := by_member(detail.taking.members).get(member):
            step = (_haircut if detail.taking.percent is not None else _payment)(detail, member, given)
            summary = f"You bore {dollars(given)} of an open loss of {dollars(detail.open)}."
            yield entry, entry.kind, [part.case for part in detail.parts], given, summary, step
    for booked in history.charges:
        if (torn := booked.detail.tear_up) and (count := torn.ending.contracts.get(member)):
            kept = by_member(torn.withheld).get(member, ZERO)
            summary = (
                f"{count:,} of your contracts were ended, and {dollars(kept) if kept else 'nothing'} was withheld."
            )
            yield booked.entry, "tear-up", [booked.case], kept, summary, _tear_up(booked, member, kept)


def _payment(detail: ResortDetail, member: str, given: Decimal) -> Step:
    text = "Money that arrives together meets the open loss in proportion. What is not needed is returned."
    work, paid = (
        Working("voluntary-payment", "Your voluntary payment", LAST_RESORTS, text),
        by_member(detail.taking.basis),
    )
    open_, arrived = work.given("The open loss", detail.open), work.given("All that arrived", total(paid.values()))
    work.given("Your payment", paid[member])
    needed = work.money("Needed", f"min({usd(open_)}; {usd(arrived)})", detail.taking.amount)
    work.part("Your part of that", needed, paid, member)
    if returned := detail.taking.returned.get(member):
        work.money("Returned to you", less(paid[member], given), returned)
    return work.step()


def _haircut(detail: ResortDetail, member: str, given: Decimal) -> Step:
    taking = detail.taking
    assert taking.percent is not None
    assert taking.most is not None
    text = "The house kept the same share of every account's gain. An account that lost was left alone."
    work = Working("gains-haircut", f"The haircut of the gains of {detail.day}", LAST_RESORTS, text)
    open_, gains = work.given("The open loss", detail.open), work.given("All accounts' gains", in_all(taking.basis))
    most = work.given(f"The most that the house may keep: {share(taking.percent / 100)} of {usd(gains)}", taking.most)
    haircut = work.money("The haircut", f"min({usd(open_)}; {usd(most)})", taking.amount)
    work.money("Kept from you", plus(_by_account(work, "gain", haircut, taking.basis, member)), given)
    return work.step()


def _tear_up(booked: Booked, member: str, kept: Decimal) -> Step:
    torn = booked.detail.tear_up
    assert torn
    text = "An account is owed its ended contracts × multiplier × price. Your file of ended contracts has each series."
    work, ending = Working("tear-up", "What your contracts were owed", LAST_RESORTS, text), torn.ending
    work.fact("Your ended contracts", f"{ending.contracts[member]:,}")
    work.fact("Of which you volunteered", f"{ending.volunteered.get(member, 0):,}")
    owed = work.given("Owed to you, over all your accounts", by_member(ending.owed).get(member, ZERO))
    if kept:
        work.say("What the waterfall could not cover was withheld from the accounts that were owed money.")
        limits = [work.given("Left uncovered by this loss", booked.detail.charge.uncovered)]
        limits.append(work.given("The tear-up's cost", ending.cost))
        limits += [] if torn.shortfall is None else [work.given("Its account's shortfall", torn.shortfall)]
        whole = work.money("Withheld from everyone", f"min({'; '.join(map(usd, limits))})", in_all(torn.withheld))
        parts = _by_account(work, "amount owed", whole, above_zero(ending.owed), member)
        work.money("Withheld from you", plus(parts), kept)
    work.money("Paid to you, or by you if negative", less(owed, kept), owed - kept)
    return work.step()


def _by_account(work: Working, what: str, amount: Decimal, weights: ByAccount, member: str) -> list[Decimal]:
    """The keys sort as the rule's ties do: by member, and then by account."""
    keyed, parts = {f"{m}\0{account}": weight for m, account, weight in rows_of(weights)}, []
    for account, weight in weights[member].items():
        name = f"account {account}" if account else "your account"
        work.given(f"The {what} of {name}", weight)
        parts.append(work.part(f"The share of {name}", amount, keyed, f"{member}\0{account}"))
    return parts


def _still_owed(history: History, member: str, cases: Sequence[str]) -> Step:
    text = "A recovery repays voluntary payments first, then haircuts and withheld amounts, and only then charges."
    work, parts = Working("still-owed", "What you are still owed", LAST_RESORTS, text), []
    for case in cases:
        claims = history.fund.cases[case].claims
        own = by_member(joined(claims.voluntary, claims.withheld)).get(member, ZERO)
        parts.append(work.given(f"Given to all last resorts for {case}, and not yet repaid", own))
    work.money("Still owed to you, if it is recovered", plus(parts), total(parts))
    return work.step()


def _reversed(reversal: Entry, given: Decimal) -> Step:
    work = Working(
        "reversal", "This was reversed", "A correction to the journal", f"{str(reversal.cause).rstrip('.')}."
    )
    work.fact("Reversed", f"{spoken(reversal.at)}, in journal entry {reversal.number}")
    work.money("What stands of it", less(given, work.given("Put back", given)), ZERO)
    return work.step()
