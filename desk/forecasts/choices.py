"""Who would pay under each outcome that management may choose for a closed round."""

from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

from pydantic import Field

from desk.drills.result import ChargeResult, charge_result
from desk.errors import InputError
from desk.forecasts.losses import as_wrong_input
from desk.forecasts.today import Today
from rulebook.fund import forecasts
from rulebook.model import Frozen
from rulebook.money import ZERO, Money, rounded, total
from rulebook.occ.auction import decide
from rulebook.occ.waterfall import Charge
from rulebook.procedure.of_auction import sale_of
from rulebook.procedure.rounds import Round
from rulebook.words import dollars, percent

MOST_STAKES = 2_500
"""Choices times members that one request works out. Any other choice is worked out when it is asked for."""


class Consequence(Frozen):
    """`accept_price` is null for the plain outcome. `remainder` is what the unsold part is taken to bring.

    If that part brought `break_even_remainder`, the proceeds would equal the Clearing Price's. `break_even` is the same
    as a price for the whole of what the round offered. `waterfall` is null for a choice that was not worked out,
    or whose loss is too large to be an amount.
    """

    accept_price: Money | None
    sells: str
    proceeds: Money
    remainder: Decimal
    break_even: Decimal | None
    break_even_remainder: Decimal | None
    waterfall: ChargeResult | None
    charge: Charge | None = Field(None, exclude=True)

    @property
    def borne(self) -> dict[str, Decimal]:
        """The waterfall in few enough columns for one row of a table."""
        if (charge := self.charge) is None:
            return {}
        return {
            "Defaulter": charge.borne_by("defaulter", "guarantor"),
            "House": charge.borne_by("house"),
            "Priority charges": total(charge.priority.values()),
            "Proportionate": total(charge.proportionate.values()),
            "Uncovered": charge.uncovered,
        }


class Consequences(Frozen):
    """`remainder_price` is for the whole of what the round offered, as a bid's is. The plain outcome comes first."""

    round: int
    remainder_price: Money
    other_costs: Money
    choices: list[Consequence]
    assumptions: list[str]

    @property
    def nearest_first(self) -> list[Consequence]:
        return [self.choices[0], *reversed(self.choices[1:])]

    @property
    def bearers(self) -> list[str]:
        """Those that bear something under some choice."""
        rows = [choice.borne for choice in self.choices if choice.charge]
        return [name for name in next(iter(rows), ()) if any(row[name] for row in rows)]


def awaiting_decision(today: Today, default: str, portfolio: str) -> Round | None:
    """The auction's latest round, if its bidding has closed and its outcome is not yet approved."""
    if (case := today.fund.cases.get(default)) and any(stake.portfolio == portfolio for stake in case.stakes):
        return None  # the fund has booked this auction once, and a forecast would not count a further round
    view = next((each.view for each in today.auctions(default) if each.view.portfolio.id == portfolio), None)
    if view is None or view.phase not in ("decision", "approval"):
        return None
    rounds = today.records.rounds(today.fund.id, default, portfolio)
    return next((held for held in rounds if held.number == view.round.number and held.clearing), None)


def consequences(
    today: Today, held: Round, price: Decimal | None = None, other_costs: Decimal = ZERO, chosen: Decimal | None = None
) -> Consequences:
    """`price` is the remainder's: by default the Clearing Price or, with none, the worse of the NAV and the worst bid.

    Of many choices, those nearest the Clearing Price are worked out, and the `chosen` price.
    """
    assert held.clearing
    plain, allowed, default = held.clearing.outcome, held.clearing.choices, held.default
    if chosen is not None and all(choice.price != chosen for choice in allowed):
        raise InputError(f"The second-auction option does not allow a price of {dollars(chosen)} in this round.")
    if price is None:
        worst = min([held.nav, *(bid.price for bids in held.bids.values() for bid in bids)])
        price = worst if plain.price is None else plain.price
    (own,) = (each for each in today.auctions(default) if each.view.portfolio.id == held.portfolio.id)
    others = [each for each in today.auctions(default) if each is not own]
    other_sales = [each.sale(rest_at_nav=True) for each in others]
    # A failed share that waits for a later round is taken to close out at its NAV.
    waiting = rounded(sum(f.share for f in own.view.failures if f.is_waiting) * Fraction(held.portfolio.nav))
    worked = {None, chosen, *(choice.price for choice in allowed[-max(1, MOST_STAKES // len(today.fund.members)) :])}

    def consequence(accepted: Decimal | None, sold: Fraction, proceeds: Decimal) -> Consequence:
        remainder, detail = rounded((1 - sold) * Fraction(price)), None
        if accepted in worked:
            decided = held.but(outcome=decide(held.bids, accepted, today.fund.rules.auction))
            sale = sale_of(own.settled(decided), decided)
            sale = sale.but(close_out_cost=sale.close_out_cost - remainder - waiting)
            sales = sorted([sale, *other_sales], key=lambda each: each.stake.portfolio)
            with suppress(InputError), as_wrong_input():  # the other choices must still be shown
                (detail,) = forecasts.forecast(today.books, {default: other_costs}, {default: sales})
        even = None if accepted is None or plain.price is None else plain.proceeds - proceeds
        return Consequence(
            accept_price=accepted,
            sells=percent(sold),
            proceeds=proceeds,
            remainder=remainder,
            break_even=None if even is None else rounded(Fraction(even) / (1 - sold)),
            break_even_remainder=even,
            waterfall=detail and charge_result(detail),
            charge=detail and detail.charge,
        )

    choices = [consequence(choice.price, choice.sells, choice.proceeds) for choice in allowed]
    return Consequences(
        round=held.number,
        remainder_price=price,
        other_costs=other_costs,
        choices=[consequence(None, plain.sold, plain.proceeds), *choices],
        assumptions=[
            "No participant is taken to win the remainder. One that did would have less at risk of a priority charge.",
            *(
                f"What is unsold of portfolio {each.view.portfolio.id} is taken to close out at its NAV."
                for each in others
                if not each.view.settlement
            ),
            *today.not_counted(),
        ],
    )
