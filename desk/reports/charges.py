"""The post-mortem's sections on money: charges, recoveries, the cooling-off period and the members' positions."""

from collections.abc import Iterator, Sequence
from datetime import date

from desk.explain.history import Booked, History
from desk.reports.charts import cooling_off_calendar, waterfall
from desk.reports.document import Block, Cell, Facts, Heading, Table
from rulebook.by_account import by_member
from rulebook.fund.state import PeriodRecord
from rulebook.journal import Entry
from rulebook.money import ZERO, ByMember, added, total
from rulebook.occ.cooling_off import Period, latest_day
from rulebook.occ.waterfall import named_layers
from rulebook.words import cited, dollars, listed, spoken, zone_name


def charges(history: History, case: str) -> Iterator[Block]:
    for booked in (booked for booked in history.charges if booked.case == case):
        entry, detail, charge = booked.entry, booked.detail, booked.detail.charge
        keys = keys_of(history, entry)
        what = f"A {'gain' if charge.loss < 0 else 'loss'} of {dollars(abs(charge.loss))} on {detail.day}"
        yield Heading(marked(history, entry, what))
        facts: dict[str, Cell] = {
            "Cause": str(entry.cause),
            "Amount entered": detail.cause.amount,
            "Its account": detail.cause.account,
            "Auctions and earlier costs": detail.earlier_costs or None,
            "Shortfalls of restricted accounts": total(each.shortfall for each in detail.accounts) or None,
            "Defaulter's negative balance": detail.negative_balance or None,
            "Loss": charge.loss,
            "Calls due": detail.due,
            "Cooling-off": _effect(booked),
        }
        yield Facts("Losses", facts | who(history, entry), keys)
        yield waterfall(charge)
        yield Table("Waterfall", "", ("Layer", "Amount"), list(named_layers(charge).items()), keys, on_page=False)
        columns = {"Required": detail.basis.weights, "Priority": charge.priority, "Proportionate": charge.proportionate}
        columns |= {"Charged": charge.on_members, "Called": charge.calls, "Of which assessment": charge.assessments}
        yield by_member_table("Charges", "Charges and calls", sorted(charge.on_members), columns, keys)


def _effect(booked: Booked) -> str | None:
    if booked.detail.basis.barred:
        return "its period had ended, so members could not be charged"
    if booked.detail.charge.opens_period:
        return "opened a period"
    return "counted in the running period" if booked.detail.charge.capped else None


def recoveries(history: History, case: str) -> Iterator[Block]:
    for entry, detail in (found for found in history.recoveries if found[0].case == case):
        shares, keys = detail.distribution, keys_of(history, entry)
        yield Heading(marked(history, entry, f"{dollars(detail.amount)} received on {detail.day}"))
        facts: dict[str, Cell] = {
            "Cause": str(entry.cause),
            "Received": detail.amount,
            "Further gain, kept in its restricted account": detail.kept or None,
            "Counted on already": detail.expected or None,
            "To the defaulter's funds": detail.to_margin or None,
            "To members": total(shares.members.values()),
            "To the house": shares.house,
            "To the estate": shares.estate,
        }
        yield Facts("Recoveries", facts | who(history, entry), keys)
        columns = {"For proportionate charges": shares.proportionate, "For priority charges": shares.priority}
        columns |= {"For last resorts": by_member(shares.for_last_resorts)}
        columns |= {"Share": shares.members, "Of which held": detail.held}
        yield by_member_table("Recovery shares", "Members' shares", sorted(shares.members), columns, keys)


def keys_of(history: History, entry: Entry) -> dict[str, Cell]:
    return {"Entry": entry.number, "Standing": "reversed" if entry.number in history.reversals else "stands"}


def marked(history: History, entry: Entry, text: str) -> str:
    return f"{text}, journal entry {entry.number}" + (" (REVERSED)" if entry.number in history.reversals else "")


def who(history: History, entry: Entry) -> dict[str, Cell]:
    reversal = history.reversals.get(entry.number)
    return {
        "Booked": f"{spoken(entry.at)}, by {entry.by}"
        + (f", approved by {entry.approved_by}" if entry.approved_by else ""),
        "Reversed": f"{spoken(reversal.at)}, in entry {reversal.number}. {reversal.cause}" if reversal else None,
    }


def by_member_table(
    sheet: str, caption: str, members: Sequence[str], columns: dict[str, ByMember], keys: dict[str, Cell]
) -> Table:
    rows = [[member, *(amounts.get(member) for amounts in columns.values())] for member in members]
    return Table(sheet, caption, ("Member", *columns), rows, keys, summed=tuple(columns))


def periods_of(history: History, case: str) -> list[PeriodRecord | Period]:
    """The periods in which the member was suspended, or its losses were booked."""
    days = {booked.detail.day for booked in history.charges if booked.case == case}
    if (found := history.fund.cases.get(case)) and found.suspended_on:
        days.add(found.suspended_on)
    return [period for period in history.periods if any(period.first_day <= day <= period.last_day for day in days)]


def cooling_off(history: History, case: str) -> Iterator[Block]:
    fund = history.fund
    for period in periods_of(history, case):
        over = period if isinstance(period, PeriodRecord) else None
        yield Heading(f"The period from {period.first_day}")
        state = "running" if over is None else "annulled, since its charges were reversed" if over.annulled else "over"
        facts: dict[str, Cell] = {"State": state, "Last day": period.last_day}
        if over:
            facts |= {"Terminated": ", ".join(over.terminated) or None}
            facts |= {"Later losses barred for": ", ".join(over.barred) or None}
        keys: dict[str, Cell] = {"Period from": period.first_day}
        events = sorted(_events(history, period), key=lambda event: event[0])
        yield Facts("Periods", facts, keys)
        yield cooling_off_calendar(
            period.first_day,
            period.last_day,
            events,
            latest_day=latest_day(period, fund.rules.cooling_off) if isinstance(period, Period) else None,
            today=None if over else fund.day_of(fund.now),
            calendar=fund.rules.calendar,
        )
        yield Table("Calendar", "", ("Day", "Event"), events, keys, on_page=False)
        yield _under_the_cap(history, period, keys)


def _events(history: History, period: PeriodRecord | Period) -> Iterator[tuple[date, str]]:
    for case in history.fund.cases.values():
        if case.suspended_on and period.first_day <= case.suspended_on <= period.last_day:
            yield case.suspended_on, f"{case.id} is suspended."
    for receipt in history.records.receipts(history.fund.id, status="accepted"):
        if receipt.kind == "give-notice" and period.first_day <= history.fund.day_of(receipt.at) <= period.last_day:
            yield history.fund.day_of(receipt.at), f"{receipt.member} gives notice of termination."
    for booked in history.counted_in(period):
        charge = booked.detail.charge
        if charged := total(charge.on_members.values()):
            opens = ", which opens the period" if charge.opens_period else ""
            yield booked.detail.day, f"Members are charged {dollars(charged)} for {booked.case}{opens}."
        if booked.detail.due:
            yield history.fund.day_of(booked.detail.due), f"Calls of {dollars(total(charge.calls.values()))} fall due."
    if isinstance(period, PeriodRecord) and not period.annulled:
        text = f"The period ends at midnight, {zone_name()}."
        text += f" Top-ups of {dollars(total(period.top_ups.values()))} are then called." if period.top_ups else ""
        yield period.last_day, text + (f" Leaving: {listed(period.terminated)}." if period.terminated else "")


def _under_the_cap(history: History, period: PeriodRecord | Period, keys: dict[str, Cell]) -> Table:
    charged: ByMember = {}
    called: ByMember = {}
    caps: ByMember = {}
    for booked in history.counted_in(period):
        charge, cap = booked.detail.charge, booked.detail.basis.cap
        charged, called = added(charged, charge.on_members), added(called, charge.calls)
        caps = caps or ({member: cap.most_called(member) for member in cap.base} if cap else {})
    columns = {"Cap on calls": caps, "Charged": charged, "Called": called, "Held back": added(charged, called, -1)}
    columns["Top-up"] = period.top_ups if isinstance(period, PeriodRecord) else {}
    return by_member_table("Cooling-off", "The period's charges, for all its defaults", sorted(charged), columns, keys)


def standing(history: History, case: str) -> list[Booked]:
    return [c for c in history.charges if c.case == case and c.entry.number not in history.reversals]


def members(history: History, case: str) -> Iterator[Block]:
    fund = history.fund
    charged: ByMember = {}
    recovered: ByMember = {}
    for booked in standing(history, case):
        charged = added(charged, booked.detail.charge.on_members)
    for entry, detail in history.recoveries:
        if entry.case == case and entry.number not in history.reversals:
            recovered = added(recovered, detail.distribution.members)
    net = added(charged, recovered, -1)
    rows = [
        (
            *(id_, member.name or None, member.status),
            *(charged.get(id_), recovered.get(id_), net.get(id_, ZERO), fund.balance(id_), fund.owed(id_) or None),
        )
        for id_, member in fund.members.items()
    ]
    headers = ("Member", "Name", "Status", "Charged", "Recovered", "Net cost", "Fund balance", "Unpaid calls")
    yield "Charges and recoveries are for this loss alone, without reversed entries. Balances and calls are for all."
    yield Table("Members", "", headers, rows, summed=headers[3:])


def _accounts(side: ByMember) -> str:
    return next(iter(side)) if len(side) == 1 else f"{len(side)} accounts"


def journal(history: History, case: str) -> Iterator[Block]:
    entries = [entry for entry in history.journal if entry.case == case]
    rows = [
        (e.number, str(m.what), cited(m.rule), _accounts(m.debit), _accounts(m.credit), m.amount)
        for e in entries
        for m in e.movements
    ]
    if rows:
        yield Table("Journal", "", ("Entry", "Movement", "Rule", "Debit", "Credit", "Amount"), rows)
    lines = [
        (e.number, e.at, str(m.what), account, m.debit.get(account), m.credit.get(account))
        for e in entries
        for m in e.movements
        for account in m.debit | m.credit
    ]
    if lines:
        yield Table("Postings", "", ("Entry", "When", "Movement", "Account", "Debit", "Credit"), lines, on_page=False)
