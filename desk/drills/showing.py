"""A played scenario as tables for people."""

from desk.console.output import print_table, say
from desk.console.tables import print_charge, print_round
from desk.drills.playing import Played
from desk.explain.accounts import HEADERS, account_lines
from rulebook.fund.losses import ChargeDetail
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
        if lines := account_lines(outturn.fund, outturn.fund.cases[default.member]):
            print_table(f"Accounts of {default.member}", HEADERS, (line.row for line in lines))
        for number, back in enumerate(default.recoveries, 1):
            rows = [*back.members.items(), ("The house", back.house), ("The estate", back.estate)]
            print_table(f"Recovery {number} for {default.member}", ("Paid to", "Amount"), rows)
    for entry in outturn.journal:
        if entry.kind == "charge" and entry.case in outturn.fund.borrowings:
            print_charge(entry.case, ChargeDetail.model_validate(entry.detail))
    if borrowings := played.result.borrowings:
        print_table("Borrowings", ("Name", "Outcome"), [(each.id, each.status) for each in borrowings])
    if refunds := played.result.refunds:
        print_table("Refunds", ("Member", "Paid out"), [(each.member, each.amount) for each in refunds])
    for period in played.result.cooling_off:
        say(f"\nCooling-off period: {period.first_day} through {period.last_day}", bold=True)
        say(f"Terminated: {', '.join(period.terminated) or 'nobody'}.")
        say(f"Top-ups: {', '.join(f'{m} {dollars(amount)}' for m, amount in period.top_ups.items()) or 'none'}.")
