"""A played scenario as tables for people."""

from desk.console.output import print_table, say
from desk.console.tables import print_charge, print_round
from desk.drills.playing import Played
from desk.drills.result import TearUpResult
from desk.explain.accounts import HEADERS, account_lines
from rulebook.fund.losses import ChargeDetail
from rulebook.money import ZERO
from rulebook.words import dollars


def show(played: Played) -> None:
    outturn = played.outturn
    for default in played.result.defaults:
        for portfolio in default.portfolios:
            for held in outturn.rounds:
                if (held.default, held.portfolio.id) == (default.member, portfolio.id):
                    print_round(held)
            if portfolio.at_risk:
                title = f"At risk of a priority charge after portfolio {portfolio.id}"
                print_table(title, ("Member", "At risk"), portfolio.at_risk.items())
        for entry in outturn.journal:
            if (entry.kind, entry.case) == ("charge", default.member):
                print_charge(default.member, ChargeDetail.model_validate(entry.detail))
        for charge in default.charges:
            if charge.tear_up:
                _show_tear_up(default.member, charge.tear_up)
        if lines := account_lines(outturn.fund, outturn.fund.cases[default.member]):
            print_table(f"Accounts of {default.member}", HEADERS, (line.row for line in lines))
        for number, back in enumerate(default.recoveries, 1):
            rows = [*back.members.items(), ("The house", back.house), ("The estate", back.estate)]
            print_table(f"Recovery {number} for {default.member}", ("Paid to", "Amount"), rows)
    for entry in outturn.journal:
        if entry.kind == "charge" and entry.case in outturn.fund.borrowings:
            print_charge(entry.case, ChargeDetail.model_validate(entry.detail))
    for resort in played.result.last_resorts or ():
        rows = [*resort.members.items(), ("The house", resort.house)]
        print_table(f"Last resort on {resort.date}", ("Borne by", "Amount"), rows)
    if open_losses := outturn.fund.open_losses:
        print_table("Still open at the end", ("Case", "Open loss"), open_losses.items())
    if borrowings := played.result.borrowings:
        print_table("Borrowings", ("Name", "Outcome"), [(each.id, each.status) for each in borrowings])
    if refunds := played.result.refunds:
        print_table("Refunds", ("Member", "Paid out"), [(each.member, each.amount) for each in refunds])
    for period in played.result.cooling_off:
        say(f"\nCooling-off period: {period.first_day} through {period.last_day}", bold=True)
        say(f"Terminated: {', '.join(period.terminated) or 'nobody'}.")
        say(f"Top-ups: {', '.join(f'{m} {dollars(amount)}' for m, amount in period.top_ups.items()) or 'none'}.")


def _show_tear_up(default: str, torn: TearUpResult) -> None:
    rows = [
        (member, sum(own.values()), torn.owed.get(member, ZERO), torn.withheld.get(member, ZERO))
        for member, own in torn.contracts.items()
    ]
    print_table(f"Tear-up for {default}", ("Member", "Contracts", "Owed", "Withheld"), rows)
    if torn.left_open:
        print_table("Left open", ("Series", "Contracts"), torn.left_open.items())
