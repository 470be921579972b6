"""Made-up price histories with known properties."""

from datetime import date
from decimal import Decimal

import numpy as np

from rulebook.calendar import Calendar
from rulebook.margin.history import PriceHistory
from rulebook.margin.model import Book, Settings
from rulebook.margin.parameters import MarginRules
from rulebook.margin.requirement import margin_requirements

TODAY = date(2026, 2, 27)
DAYS = [day.item() for day in np.arange("2016-02-26", "2026-02-28", dtype="datetime64[D]") if np.is_busday(day)]
COUNT = len(DAYS) - 1
"""The returns in exactly enough history for the ten-year floor."""


def history(**returns):
    """Prices with these daily returns, which all end at $100."""
    closes = {}
    for symbol, changes in returns.items():
        path = np.cumprod([1, *(1 + changes)])
        closes[symbol] = [None] * (COUNT - len(changes)) + [Decimal(f"{p:.10g}") for p in 100 * path / path[-1]]
    return PriceHistory(days=DAYS, closes=closes)


def noise(seed, size=0.01):
    return size * np.random.default_rng(seed).standard_normal(COUNT)


def zigzag(early, late=None):
    """Returns of exactly ±`early`, and of ±`late` over the last 400 days."""
    return (-1) ** np.arange(COUNT) * np.where(np.arange(COUNT) < COUNT - 400, early, late or early)


STEADY = history(A=zigzag(0.01), TWIN=zigzag(0.01), B=noise(1))


def stock(symbol, quantity, **more):
    return {"member": "M", "kind": "stock", "underlying": symbol, "quantity": quantity} | more


def option(kind, quantity, **more):
    terms = {"kind": kind, "multiplier": 100, "expiry": "2026-08-28", "strike": 100, "volatility": 20}
    return stock("A", quantity) | terms | more


def margins(*positions, prices=STEADY, rules=None, settings=None, **book):
    book, rules = Book(positions=positions, **book), MarginRules(**{"correlation_days": 250} | (rules or {}))
    return margin_requirements(book, prices, rules, Settings(**settings or {}), Calendar())


def margin(*positions, **more):
    return margins(*positions, **more).accounts[0]
