"""How often real two-day losses on option books passed the margin.

Method: at each close from 2016 to 2018, open each book afresh on the S&P 500, and margin it with the product's own
calculation from the prices known that day. Two trading days later, value it again by the closed form, at that day's
index and VIX. A breach is a loss above the risk margin. Liquidation costs are left out of both sides, and interest and
dividends are zero. The defaults were fitted on 2014 and 2015 (see `volatility_fit`), and those years are not scored.
There are 2,000 scenarios a day, which keeps the run to minutes. "Both off" holds volatility still and has no minimum.

The data has no option prices, so every strike's one-month volatility is taken to be the VIX. For the legs of 91
days, variance is taken to return towards the VIX's mean of 2014 and 2015 at the speed seen then. That is not the margin
model's own rule for longer expiries, but it is still an assumption. The straddle of a year is marked at the VIX itself,
as the harshest case: a volatility that does not move less with expiry at all.

The coverage test is Kupiec's, against breaches on 1% of days. Two-day periods overlap, so it is run on the even days
and on the odd days, and the worse is given. "Too many" or "too few" is said when its p-value is under 5%.

Data: the S&P 500 and the VIX as shipped in the arch package (NCSA licence).

    python -m benchmarks.option_backtest [--every N]
"""

import argparse
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from arch.data import sp500, vix
from rich.console import Console
from rich.progress import track
from scipy.special import ndtr, xlogy
from scipy.stats import chi2

from benchmarks.volatility_fit import LAST_DAY
from rulebook.calendar import Calendar
from rulebook.margin.history import PriceHistory
from rulebook.margin.model import Book, Position, Settings
from rulebook.margin.parameters import MarginRules
from rulebook.margin.requirement import margin_requirements

BOOKS = {  # each leg's quantity, kind, strike over the index, and days to expiry
    "Short straddle, 30 days": [(-1, "call", 1, 30), (-1, "put", 1, 30)],
    "Short straddle, 91 days": [(-1, "call", 1, 91), (-1, "put", 1, 91)],
    "Short straddle, a year, at the VIX": [(-1, "call", 1, 365), (-1, "put", 1, 365)],
    "Short put 10% out, 30 days": [(-1, "put", 0.9, 30)],
    "Short put 20% out, 30 days": [(-1, "put", 0.8, 30)],
    "Calendar: short 30 days, long 91": [(-1, "call", 1, 30), (1, "call", 1, 91)],
}
DEFAULTS = MarginRules(scenarios=2000)
STILL = DEFAULTS.but(implied_daily_percent=Decimal(0), short_option_percent=Decimal(0))
MODELS = {"Both off": (STILL, None), "Defaults": (DEFAULTS, None), "Naming the VIX": (DEFAULTS, "VIX")}
CONTRACTS, MULTIPLIER, EXPECTED = 100, 100, 0.01


class Market:
    def __init__(self) -> None:
        frame = sp500.load()[["Close"]].join(vix.load())
        self.days, self.index, self.vix = [day.date() for day in frame.index], *frame.to_numpy().T
        closes = {"SPX": self.index, "VIX": self.vix}
        self.history = PriceHistory(
            days=self.days,
            closes={name: [None if np.isnan(c) else f"{c:.2f}" for c in row] for name, row in closes.items()},
        )
        variances = (frame["vix"].loc[:LAST_DAY].dropna().to_numpy() / 100) ** 2
        self._mean, self._speed = variances.mean(), -252 * np.log(np.corrcoef(variances[1:], variances[:-1])[0, 1])

    def volatility(self, row: int, days: int) -> float:
        if not 30 < days <= 91:
            return self.vix[row] / 100
        kept, kept_for_a_month = (-np.expm1(-self._speed * d / 365) / d for d in (days, 30))
        return np.sqrt(self._mean + ((self.vix[row] / 100) ** 2 - self._mean) * kept / kept_for_a_month)

    def value(self, row: int, position: Position) -> float:
        """Written out here, so that the loss does not rest on the code that is tested."""
        days, spot, strike = (position.expiry - self.days[row]).days, self.index[row], float(position.strike)
        deviation = self.volatility(row, days) * np.sqrt(days / 365)
        upper = np.log(spot / strike) / deviation + deviation / 2
        call = spot * ndtr(upper) - strike * ndtr(upper - deviation)
        return float(position.quantity) * MULTIPLIER * (call if position.kind == "call" else call - spot + strike)


class Outcome(NamedTuple):
    day: date
    loss_over_margin: float
    in_february_2018: bool


def one_day(market: Market, row: int, rules: MarginRules) -> dict[tuple[str, str], Outcome]:
    """By book and model, for the models with these rules."""
    day, later = market.days[row], row + rules.horizon_days
    positions = [
        Position(
            member=name,
            account=model,
            kind=kind,
            underlying="SPX",
            quantity=sign * CONTRACTS,
            multiplier=MULTIPLIER,
            expiry=day + timedelta(days),
            strike=f"{share * market.index[row]:.2f}",
            volatility=f"{100 * market.volatility(row, days):.6f}",
            volatility_series=series,
        )
        for model, (own_rules, series) in MODELS.items()
        if own_rules is rules
        for name, legs in BOOKS.items()
        for sign, kind, share, days in legs
    ]
    settings = Settings(seed=row, allow_short_history=True)  # the VIX starts in 2014
    margins = margin_requirements(Book(positions=positions), market.history.through(day), rules, settings, Calendar())
    february = any((d.year, d.month) == (2018, 2) for d in market.days[row + 1 : later + 1])
    outcomes = {}
    for account in margins.accounts:
        key = (account.member, account.account)
        loss = sum(market.value(row, p) - market.value(later, p) for p in positions if (p.member, p.account) == key)
        margin = max(account.risk_margin - account.liquidation_cost, Decimal("0.01"))
        outcomes[key] = Outcome(day, round(loss, 2) / float(margin), february)
    return outcomes


def kupiec(breaches: int, days: int) -> float:
    """The chance of a count at least this far from the expected, if the margin covers what it should."""
    likelihoods = [xlogy(breaches, rate) + xlogy(days - breaches, 1 - rate) for rate in (breaches / days, EXPECTED)]
    return float(chi2.sf(2 * (likelihoods[0] - likelihoods[1]), 1))


def coverage(outcomes: list[Outcome]) -> str:
    halves = [[outcome.loss_over_margin > 1 for outcome in outcomes[start::2]] for start in (0, 1)]
    worse = max(halves, key=np.mean)
    chance = kupiec(sum(worse), len(worse))
    verdict = "" if chance >= 0.05 else ", too many" if np.mean(worse) > EXPECTED else ", too few"
    return ("under 0.001" if chance < 0.001 else f"{chance:.3f}") + verdict


def breaches_and_worst(outcomes: list[Outcome]) -> str:
    ratios = [outcome.loss_over_margin for outcome in outcomes] or [0]
    worst = max(ratios)
    return f"{sum(ratio > 1 for ratio in ratios)} | {worst:,.{2 if worst < 100 else 0}f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth day, for a quicker look")
    every, market = max(parser.parse_args().every, 1), Market()
    rows = [row for row, day in enumerate(market.days[:-2]) if day > date.fromisoformat(LAST_DAY)][::every]
    days = [
        one_day(market, row, STILL) | one_day(market, row, DEFAULTS)
        for row in track(rows, "Backtesting", console=Console(stderr=True), transient=True)
    ]
    print("| Book | Model | Breaches | Worst | Coverage | February 2018 | Worst | Other days | Worst |")
    print("|---|---|--:|--:|---|--:|--:|--:|--:|")
    for book in BOOKS:
        for model in MODELS:
            outcomes = [day[book, model] for day in days]
            february, others = ([o for o in outcomes if o.in_february_2018 == is_so] for is_so in (True, False))
            cells = [breaches_and_worst(outcomes), coverage(outcomes), *map(breaches_and_worst, (february, others))]
            print(f"| {book} | {model} | {' | '.join(cells)} |")
    print(f"\n{len(days)} days from {outcomes[0].day} to {outcomes[-1].day}, {len(february)} of them in February 2018")
    for book in BOOKS:
        breached = [day[book, "Defaults"] for day in days if day[book, "Defaults"].loss_over_margin > 1]
        print(f"{book}, by default: {', '.join(f'{o.day} ({o.loss_over_margin:.2f})' for o in breached) or 'none'}")


if __name__ == "__main__":
    main()
