"""A round's choices, and who would pay under each, in the terminal."""

from desk.console.output import print_table, say
from desk.forecasts.choices import Consequences
from rulebook.words import dollars


def print_consequences(found: Consequences) -> None:
    worked = [choice for choice in found.nearest_first if choice.charge]
    rows = [
        (c.accept_price, c.sells, c.break_even, c.charge and c.charge.loss, *(c.borne[name] for name in found.bearers))
        for c in worked
    ]
    title = f"Forecast of who would pay, with any remainder at {dollars(found.remainder_price)} for the whole"
    print_table(title, ("Second auction at", "Sells", "Breaks even at", "Loss", *found.bearers), rows)
    say("A row with no price has no second auction. Vary the remainder's price with --remainder.")
    if more := len(found.choices) - len(worked):
        say(f"The desk's page for this auction works out any of the other {more} choices.")
    for assumption in found.assumptions:
        say(assumption)
