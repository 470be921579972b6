"""A defaulter's accounts as tables for people."""

from desk.console.output import print_table, say
from desk.explain.accounts import COST_HEADERS, HEADERS
from desk.queries.accounts import AccountsView
from rulebook.words import dollars, spoken


def print_accounts(view: AccountsView) -> None:
    if view.accounts:
        print_table(f"Accounts of {view.default}", HEADERS, (line.row for line in view.accounts))
    else:
        say(f"No accounts of {view.default} are recorded.")
    say(f"\nLeft of the firm's collateral and other funds: {dollars(view.firm_surplus)}.")
    if view.porting_ends_at:
        say(f"The porting window {'ends' if view.porting_open else 'ended'} at {spoken(view.porting_ends_at)}.")
    if offers := [(line.id, *answer) for line in view.accounts for answer in line.offers.items()]:
        print_table("Offers", ("Account", "Member", "Answer"), offers)
    if view.costs:
        print_table("Hedges and other costs", COST_HEADERS, (line.row for line in view.costs))
    if view.proposed:
        rows = ((each.id, each.type.replace("_", " "), each.collateral, each.nav) for each in view.proposed)
        print_table("Awaiting approval", ("Account", "Type", "Collateral", "NAV"), rows)
