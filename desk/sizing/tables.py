"""What the sizing commands show to people."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal

from desk.console.output import print_table, say
from desk.sizing.size import SizeResult
from rulebook.money import ZERO, total
from rulebook.occ.sizing.allocation import Allocation
from rulebook.occ.sizing.collateral import Deposit, Valued
from rulebook.occ.sizing.exposures import Cover
from rulebook.occ.sizing.interest import Interest
from rulebook.occ.sizing.report import MemberReport
from rulebook.occ.sizing.size import MonthlySize, Resizing
from rulebook.words import cited, dollars, spoken

_SET_BY = {
    "stress": "the worst stress scenario (Rule 1001(a))",
    "decrease-limit": "the limit on a decrease from last month (Rule 1001(a))",
    "minimum": "the minimum size (Rule 1001(b))",
    "intra-month": "a resizing within the month (Rule 1001(c))",
    "temporary-increase": "a temporary increase (Rule 1001(d))",
}
_DUE = {
    "margin-call": "Intraday margin (Rule 609)",
    "cash-increase": "More cash (Rule 1002, Interpretation .03)",
    "resizing": "Deficits from this sizing (Rule 1005(b))",
}


def show_notes(notes: Iterable[object]) -> None:
    if text := "\n".join(map(str, notes)):
        say(f"\n{text}")


def show_size(result: SizeResult) -> None:
    cause = "unchanged" if result.set_by == "current-size" else f"set by {_SET_BY[result.set_by]}"
    say(f"Fund size {dollars(result.size)}, {cause}", bold=True)
    say(f"Cash requirement {dollars(result.cash_requirement)}")
    if result.monthly:
        _show_monthly(result.monthly)
    if result.intra_month:
        _show_resizing(result.intra_month)
    if calls := result.proposed_margin_calls:
        print_table(
            f"Margin calls proposed for exposures above {dollars(calls[0].threshold)} (Rule 609)",
            ["Scenario", "Groups", "Exposure", "Excess"],
            [(_scenario(call.cover), ", ".join(call.cover.groups), call.cover.exposure, call.excess) for call in calls],
        )
    if result.required_margin_calls:
        headers = ["Member", "Settlement beyond liquidity"]
        print_table("Margin calls required (Rule 609)", headers, result.required_margin_calls.items())
    if result.temporary_increases:
        print_table(
            "Temporary increases",
            ["Of", "Decided by", "Increase", "Raised to", "Risk Committee reviews by"],
            [(each.of, each.by, each.amount, each.raised_to, each.review_by) for each in result.temporary_increases],
        )
    if result.due:
        rows = [(_DUE[kind], spoken(due)) for kind, due in result.due.items()]
        print_table(f"Deadlines, on notice given {spoken(result.notice)}", ["What", "Due"], rows)
    show_notes(result.notes)


def show_allocation(allocation: Allocation) -> None:
    risk, open_interest, volume = allocation.weights
    say(f"Fund size {dollars(allocation.size)}, of which {dollars(allocation.variable_amount)} is variable", bold=True)
    say(f"Weights: total risk {risk:f}%, open interest {open_interest:f}%, volume {volume:f}% (Rule 1003(b))")
    adjusted = any(line.adjustment for line in allocation.members)
    headers = ["Member", "Basis", "Share", "Fixed or initial", "Variable", "Required"]
    rows = [
        [line.id, line.basis, f"{line.share_percent:f}%", line.fixed + line.initial, line.variable, line.required]
        + [line.adjustment] * adjusted
        + [line.cash]
        for line in allocation.members
    ]
    print_table("Contributions", [*headers, *["Adjustment"] * adjusted, "In cash"], _with_total(rows))
    show_notes(allocation.notes)


def show_collateral(holdings: Sequence[Valued], members: Mapping[str, Deposit], on: date) -> None:
    rows = [
        (h.member, h.asset or h.kind, h.currency, h.maturity, item.dollars, _percent(item.counted_percent), item.value)
        for item in holdings
        for h in [item.holding]
    ]
    headers = ["Member", "Asset", "Currency", "Maturity", "Market value", "Counts at", "Value"]
    print_table(f"Holdings on {on} (Rule 1002(a))", headers, rows)
    print_table(
        "Deposits",
        ["Member", "Cash", "Securities", "Foreign", "Total", "Income owed to it"],
        _with_total([(key, d.cash, d.securities, d.foreign, d.total, d.income) for key, d in members.items()]),
    )


def show_reports(reports: Sequence[MemberReport], notice: datetime, due: datetime | None) -> None:
    rows = [
        (r.member, r.deposit.total, r.deposit.cash, r.required, r.cash_required, r.deficit, r.surplus) for r in reports
    ]
    headers = ["Member", "Deposit", "Of it, cash", "Required", "Of it, cash", "Deficit", "Surplus"]
    if len(reports) == 1:
        _show_report(reports[0], notice)
    else:
        print_table(f"Clearing Fund report, {spoken(notice)} ({cited('Rule 1007')})", headers, _with_total(rows))
    if due:
        say(f"\nDeficits are due by {spoken(due)}.", bold=True)


def show_interest(interest: Interest) -> None:
    members = sorted(interest.payable | interest.withheld)
    rows = [(key, interest.payable.get(key, ZERO), interest.withheld.get(key, ZERO)) for key in members]
    period = f", {min(interest.days)} to {max(interest.days)}" if interest.days else ""
    say(f"Interest of {dollars(interest.earned)}{period}", bold=True)
    print_table("By daily share of cash (Rule 1002(c))", ["Member", "Payable", "Withheld"], _with_total(rows))


def _show_report(report: MemberReport, notice: datetime) -> None:
    deposit = report.deposit
    rows = [
        ("Government securities", deposit.securities, None),
        ("Foreign-currency assets", deposit.foreign, None),
        ("Deposit", deposit.total, deposit.cash),
        ("Required", report.required, report.cash_required),
        ("Deficit", report.deficit, report.cash_deficit),
        ("Surplus that may be withdrawn", report.surplus, report.cash_surplus),
    ]
    title = f"Clearing Fund report for {report.member}, {spoken(notice)} ({cited('Rule 1007')})"
    print_table(title, ["", "In all", "Of it, cash"], rows)


def _show_monthly(monthly: MonthlySize) -> None:
    rows = [
        (_SET_BY[term].removeprefix("the "), amount, "largest" if term == monthly.set_by else "")
        for term, amount in monthly.terms.items()
    ]
    print_table("Monthly size", ["Term", "Amount", ""], rows)
    print_table(f"Worst scenario: {_scenario(monthly.worst)}", ["Group", "Exposure"], monthly.worst.groups.items())


def _show_resizing(test: Resizing) -> None:
    rows = [
        ("Size before", test.size - test.increase),
        (f"Exposure to {', '.join(test.cover.groups) or 'any group'}", test.cover.exposure),
        ("Net of margin collected", test.net_exposure),
        ("Resizes the fund above", test.threshold),
        ("Increase", test.increase),
    ]
    print_table(f"Sufficiency test: {_scenario(test.cover)} (Rule 1001(c))", ["", "Amount"], rows)


def _scenario(cover: Cover) -> str:
    return f"{cover.scenario}, {cover.date}" if cover.date else cover.scenario


def _percent(number: Decimal) -> str:
    return f"{number.normalize():f}%"


def _with_total(rows: Sequence[Sequence[object]]) -> list[Sequence[object]]:
    """The rows, and beneath them the sum of each column of amounts."""
    columns = [[cell for cell in column if isinstance(cell, Decimal)] for column in zip(*rows, strict=True)]
    return [*rows, ["Total", *(total(column) if column else None for column in columns[1:])]] if rows else []
