"""`backstop status`, for people."""

from collections.abc import Sequence

from desk.console.output import print_table, say
from desk.queries.status import Status
from rulebook.money import total
from rulebook.words import dollars, listed, spoken


def print_status(status: Status) -> None:
    say(f"{'DRILL' if status.drill else 'Fund'} {status.fund} ({status.edition}), {spoken(status.now)}", bold=True)
    if status.house.name:
        say(status.house.name)
    if status.retired_at:
        say("This drill is retired. It takes no more instructions, and its records stay.")
    for workflow in status.ill:
        say(workflow.text, bold=True)
    defaults = []
    for default in status.defaults:
        defaults.append((default.member, default.phase, default.awaiting, default.uncovered or None))
        running = (auction for auction in default.auctions if auction.is_running)
        defaults += [(f"  {a.portfolio}", a.phase, a.awaiting, None) for a in running]
    _table("Defaults", ("Member", "Phase", "Awaiting", "Uncovered"), defaults)
    _table("Open losses", ("Case", "Open"), list(status.open_losses.items()))
    if status.next_for_open_losses:
        say(f"Awaiting: {status.next_for_open_losses}. See `backstop last-resort --help`.")
    if status.below_size:
        say(f"The members' prefunded resources are {dollars(status.below_size)} below the fund's size.")
    _table("Approvals waiting", ("Proposal", "What", "Proposed by"), [(p.id, p.title, p.by) for p in status.approvals])
    _table("Due next", ("When", "What"), [(spoken(alarm.at), alarm.what) for alarm in status.deadlines])
    calls = [
        (c.number, spoken(c.due), "OVERDUE" if c.missed else "", total(c.owed.values()), listed(list(c.owed)), c.why)
        for c in status.calls
    ]
    _table("Calls", ("No.", "Due", "", "Unpaid", "From", "For"), calls)
    _print_increases_and_margin_calls(status)
    borrowings = [(b.id, b.status, b.outstanding, spoken(b.matures_at)) for b in status.borrowings]
    _table("Borrowings", ("Name", "Status", "Outstanding", "A loss at"), borrowings)
    own = [(each.label, each.committed, each.committed - each.left, each.left) for each in status.own_funds]
    _table("The house's own funds", ("Layer", "Committed", "Used", "Left"), own)
    refunds = [(r.member, r.balance, "; ".join(map(str, r.open_matters)) or "nothing") for r in status.refunds_due]
    _table("Refunds due", ("Member", "Balance", "Still open"), refunds)
    _print_period(status)
    _print_members(status)
    _table("Latest alerts", ("When", "Alert"), [(spoken(alert.at), alert.marked_text) for alert in status.alerts])


def _print_increases_and_margin_calls(status: Status) -> None:
    calls = [
        (c.number, spoken(c.due), "MISSED" if c.missed else "", c.amount, c.unpaid, c.member, c.nature)
        for c in status.margin_calls
    ]
    _table("Margin calls", ("No.", "Due", "", "Called", "Unpaid", "From", "For"), calls)
    rows = [(e.number, e.terms.of, e.terms.amount, e.terms.by, e.terms.review_by, e.review) for e in status.increases]
    _table("Temporary increases", ("No.", "Of", "Amount", "Decided by", "Review by", "Review"), rows)


def _print_period(status: Status) -> None:
    if (period := status.period) is None:
        last = f" The last ran through {status.past_periods[-1].last_day}." if status.past_periods else ""
        say(f"\nNo cooling-off period is running.{last}")
        return
    say(f"\nCooling-off: {period.first_day} through {period.last_day}, and never past {period.latest_day}", bold=True)
    for label, items in (
        ("Held open for the first loss of", period.held_open_for),
        ("After the period ends, members cannot be charged for", period.to_be_barred),
        *(("That includes", [str(matter)]) for matter in period.caught_by_bar),
        ("Notices of termination", list(map(str, period.terminations))),
    ):
        if items:
            say(f"{label}: {', '.join(items)}.")


def _print_members(status: Status) -> None:
    columns = {"Member": "id", "Status": "status", "Required": "required", "Balance": "balance", "Called": "called"}
    columns |= {"Paid": "paid", "Overdue": "overdue"}
    for header, field in {"Assessments": "assessments", "Room for charges": "room", "Held": "held"}.items():
        if any(getattr(member, field) for member in status.members) or (field == "room" and status.period):
            columns[header] = field
    print_table("Members", list(columns), [[getattr(m, field) for field in columns.values()] for m in status.members])


def _table(title: str, headers: tuple[str, ...], rows: Sequence[Sequence[object]]) -> None:
    if rows:
        print_table(title, headers, rows)
