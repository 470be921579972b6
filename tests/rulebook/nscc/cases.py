"""A made-up member and a history short enough to work by hand."""

from datetime import date
from decimal import Decimal

from rulebook.calendar import Calendar
from rulebook.margin.history import PriceHistory
from rulebook.nscc.deposit import required_deposit
from rulebook.nscc.model import Member
from rulebook.nscc.parameters import NsccRules

# UP returns +10%, 0, −10%: a mean of zero and a deviation of √((0.01 + 0 + 0.01) ÷ 2) = 10%. TWIN moves with it.
HISTORY = PriceHistory(
    days=[date(2026, 2, day) for day in (24, 25, 26, 27)],
    closes={"UP": [Decimal(n) for n in (100, 110, 110, 99)], "TWIN": [Decimal(n) for n in (100, 110, 110, 99)]},
)
SECURITIES = [
    {"id": "UP"},
    {"id": "TWIN"},
    {"id": "PENNY", "price": "2", "prior_price": "2"},
    {"id": "BOND", "kind": "fixed_income", "price": "1000", "prior_price": "1000"},
    {"id": "OWN", "price": "10", "family_issued": True, "treatment": "less_amenable"},
    {"id": "OWN-BOND", "kind": "fixed_income", "price": "1000", "family_issued": True},
]
PRICES = {"UP": 99, "TWIN": 99, "PENNY": 2, "BOND": 1000, "OWN": 10, "OWN-BOND": 1000}


def held(security, quantity, **more):
    """A position, struck at the market unless it says otherwise."""
    price = {} if more.get("fail") else {"contract_price": PRICES.get(security)}
    return {"security": security, "quantity": quantity} | price | more


def deposit(*positions, rules=None, history=HISTORY, **facts):
    """With a horizon of four days, UP's charge is 2 × √4 × 10% = 40% of a position's value."""
    usual = {"id": "M", "as_of": "2026-02-27", "rating": 1, "capital": 10**12, "securities": SECURITIES}
    member = Member(**usual | {"positions": positions} | facts)
    return required_deposit(
        member, history, NsccRules(**{"lookback_days": 3, "horizon_days": 4} | (rules or {})), Calendar()
    )


def charge(paragraph, *positions, **facts):
    return deposit(*positions, **facts).components[paragraph]
