"""The fund's cooling-off period as it opens, is extended, is held open and ends (Rule 1006(h)(B), (C))."""

from datetime import timedelta

from rulebook.facts import Fact, RuleError, fact
from rulebook.fund import calls, open_matters, terminations
from rulebook.fund.books import Books
from rulebook.fund.state import Case, Fund, PeriodRecord
from rulebook.occ import cooling_off
from rulebook.occ.cooling_off import Cap, Period, PeriodCharge
from rulebook.occ.waterfall import Charge
from rulebook.revisions import Revision


def fresh_cap(fund: Fund) -> Cap:
    base = {id_: member.requirement for id_, member in fund.active.items()}
    return Cap(percent=fund.rules.cooling_off.cap_percent, base=base)


def is_trigger(fund: Fund, case: Case) -> bool:
    return case.clause in fund.rules.cooling_off.trigger_clauses


def is_subsequent(fund: Fund, period: Period, case: Case) -> bool:
    day = case.suspended_on
    return day is not None and cooling_off.is_subsequent(period, case.id, case.clause, day, fund.rules.cooling_off)


def defaults_of(fund: Fund, period: Period) -> list[Case]:
    """The defaults whose suspension date is in the period, or that have charged members in it."""
    drew = {charge.case for charge in period.charges if charge.drew}
    return [c for c in fund.cases.values() if c.suspended_on and (c.id in drew or period.covers(c.suspended_on))]


def to_be_barred(fund: Fund, period: Period) -> list[str]:
    return sorted(case.id for case in defaults_of(fund, period) if is_trigger(fund, case))


def caught_by_bar(fund: Fund, period: Period) -> list[Fact]:
    """The borrowings and expected receipts that can become losses of the defaults to be barred."""
    return list(open_matters.of_defaults(fund, to_be_barred(fund, period)).values())


def holding_open(fund: Fund, period: Period) -> list[str]:
    """The defaults that keep the period open: those that followed its opening and have no first loss booked yet."""
    return sorted(case.id for case in fund.cases.values() if is_subsequent(fund, period, case) and not case.losses)


def count_charge(books: Books, case: Case, charge: Charge, entry: int) -> None:
    """Open a period for a charge, or count the charge in the running one. `case` is as it was before the charge."""
    fund, rules = books.fund, books.fund.rules.cooling_off
    period = fund.period
    if charge.opens_period:
        period = cooling_off.open_period(books.count("period"), books.today, case.id, fresh_cap(fund), rules)
        period = period.but(zone=fund.rules.calendar.zone)
        caps = {member: {"cap": period.cap.most_called(member)} for member in fund.active}
        books.tell("period-opened", case.id, caps, first_day=period.first_day, last_day=period.last_day)
    if period is None:
        return
    subsequent = is_subsequent(fund, period, case)
    extends = subsequent and bool(charge.proportionate)
    # Remember whether this charge may have been limited by the cap. If so, reversing an earlier charge would have
    # changed its figures, and `uncount_charge` refuses that.
    limited = charge.calls != charge.on_members or bool(charge.uncovered)
    counted = PeriodCharge(
        entry=entry, case=case.id, day=books.today, drew=bool(charge.on_members), extends=extends, limited=limited
    )
    period = period.but(cap=period.cap.after(charge.on_members, charge.calls), charges=(*period.charges, counted))
    _replace(books, cooling_off.with_last_day(period, rules))


def uncount_charge(books: Books, charge: Charge, entry: int) -> None:
    """Take a reversed charge out of the running period, and cancel the period if no charge on members is left."""
    period = books.fund.period
    if period is None or all(counted.entry != entry for counted in period.charges):
        return
    if charge.on_members and (later := [c.entry for c in period.charges if c.entry > entry and c.limited]):
        raise RuleError("later-charge-lacked-room", entry=entry, later=later[-1])
    left = tuple(counted for counted in period.charges if counted.entry != entry)
    if any(counted.drew for counted in left):
        period = period.but(cap=period.cap.after(charge.on_members, charge.calls, -1), charges=left)
        _replace(books, cooling_off.held_open(period, books.today, books.fund.rules.cooling_off))
        return
    books.change(period=None)
    books.periods.append(PeriodRecord(id=period.id, first_day=period.first_day, last_day=books.today, annulled=True))
    books.tell_all("period-annulled", None, first_day=period.first_day)


def warn(books: Books, period: Period) -> None:
    fund = books.fund
    holding = holding_open(fund, period)
    caught = caught_by_bar(fund, period) if fund.revision >= Revision.WARN_OF_ALL_THAT_THE_BAR_CATCHES else []
    # Recording the warning removes its deadline, so that it is given once.
    books.change(period=period.but(warned_at=books.now))
    books.alert(
        "period-warning",
        ends_at=period.ends_at,
        barred=to_be_barred(fund, period) or None,
        matters=caught or None,
        holding=holding or None,
        latest_day=cooling_off.latest_day(period, fund.rules.cooling_off),
        terminations=[terminations.standing(notice, period) for notice in fund.terminations] or None,
    )


def reach_midnight(books: Books, period: Period) -> None:
    """End the period, unless a subsequent default holds it open for another day."""
    rules = books.fund.rules.cooling_off
    if holding_open(books.fund, period) and period.last_day < cooling_off.latest_day(period, rules):
        _replace(books, cooling_off.held_open(period, period.last_day + timedelta(days=1), rules))
    else:
        _end(books, period)


def _end(books: Books, period: Period) -> None:
    # Send the notice before terminations take effect, so that the members who are leaving get it too.
    books.tell_all("period-ended", None, first_day=period.first_day, last_day=period.last_day)
    barred = to_be_barred(books.fund, period)
    gone = terminations.take_effect(books, period)
    for case in defaults_of(books.fund, period):
        claims = case.claims.but(terminated=tuple(sorted({*case.claims.terminated, *gone})))
        books.put_case(case.but(claims=claims, barred=case.barred or case.id in barred))
    books.change(period=None)
    # Call the top-ups last. Those who have just left owe none, and while the period stood its cap kept these amounts
    # out of each member's shortfall, so nothing would have been payable.
    top_ups = cooling_off.top_ups(period, list(books.fund.active))
    why = fact("why.top-up", last_day=period.last_day)
    calls.issue(books, why, None, top_ups, calls.usual_deadline(books))
    open_matters.remind_of_refunds(books, gone)
    books.periods.append(
        PeriodRecord(
            id=period.id,
            first_day=period.first_day,
            last_day=period.last_day,
            top_ups=top_ups,
            terminated=gone,
            barred=tuple(barred),
        )
    )


def _replace(books: Books, period: Period) -> None:
    before = books.fund.period
    books.change(period=period)
    if before is not None and before.last_day != period.last_day:
        books.tell_all("period-changed", None, first_day=period.first_day, last_day=period.last_day)
