"""A defaulter's accounts as tables for people."""

from desk.console.output import print_table, say, warn
from desk.explain.accounts import COST_HEADERS, HEADERS
from desk.explain.marks import DAY_HEADERS
from desk.queries.accounts import AccountsView
from rulebook.words import dollars, spoken


def print_accounts(view: AccountsView) -> None:
    if view.accounts:
        print_table(f"Accounts of {view.default}", HEADERS, (line.row for line in view.accounts))
    else:
        say(f"No accounts of {view.default} are recorded.")
    say()
    if view.problem:
        warn(f"The open book cannot be worked out, so these NAVs are as they were recorded. {view.problem}")
    marked = f", at the marks of {spoken(view.marks_as_of)}" if view.marks_as_of else ""
    apart = f" Of that, {dollars(view.firm_nav)} is the firm's, in no one account." if view.firm_nav else ""
    say(f"NAV of the open book, with its hedges{marked}: {dollars(view.nav)}.{apart}")
    say(f"Left of the firm's collateral and other funds: {dollars(view.firm_surplus)}.")
    if view.porting_ends_at:
        say(f"The porting window {'ends' if view.porting_open else 'ended'} at {spoken(view.porting_ends_at)}.")
    if offers := [(line.id, *answer) for line in view.accounts for answer in line.offers.items()]:
        print_table("Offers", ("Account", "Member", "Answer"), offers)
    if view.costs:
        print_table("Hedges and other costs", COST_HEADERS, (line.row for line in view.costs))
    if view.days:
        print_table("The open book, day by day", DAY_HEADERS, (day.row for day in view.days))
    if view.proposed:
        rows = ((each.id, each.type.replace("_", " "), each.collateral, each.nav) for each in view.proposed)
        print_table("Awaiting approval", ("Account", "Type", "Collateral", "NAV"), rows)
