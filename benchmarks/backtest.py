"""How often real two-day losses passed the margin, with and without the ten-year floor.

Method: on each trading day from 2000 to 2022, margin six accounts with the product's own calculation, from the prices
known at that day's close. The parameters are the defaults, but for 2,000 scenarios a day, which keeps the run to
minutes. Each account holds $1,000,000 of each of its legs. A breach is a loss,
from that close to the close two trading days later, above the simulated expected shortfall. Liquidation costs are
left out of both sides. The seed is the day's number, so simulation errors are independent. The periods overlap, so
one bad day can count twice.

Data: the S&P 500 index and 20 of its stocks, adjusted daily closes from 1990-01-02 to 2022-12-28, as shipped in the
skfolio package (BSD 3-Clause), whose authors provide them for testing and examples only.

    python benchmarks/backtest.py [--every N]
"""

import argparse
from collections import Counter
from datetime import date
from decimal import Decimal

from rich.console import Console
from rich.progress import track
from skfolio.datasets import load_sp500_dataset, load_sp500_index

from rulebook.calendar import Calendar
from rulebook.margin.history import PriceHistory
from rulebook.margin.model import Book, Position, Settings
from rulebook.margin.parameters import MarginRules
from rulebook.margin.requirement import margin_requirements

FIRST_DAY, LEG = date(2000, 1, 3), Decimal(1_000_000)
ACCOUNTS = {
    "Long the index": {"SP500": 1},
    "Short the index": {"SP500": -1},
    "Long BAC": {"BAC": 1},
    "Short BAC": {"BAC": -1},
    "Long JPM, short BAC": {"JPM": 1, "BAC": -1},
    "Long BAC, JPM, GE, MSFT and XOM": dict.fromkeys(("BAC", "JPM", "GE", "MSFT", "XOM"), 1),
}
PERIODS = {"2000–2022": range(2000, 2023), "2008": range(2008, 2009), "2020": range(2020, 2021)}


def load_history() -> PriceHistory:
    frame = load_sp500_index().join(load_sp500_dataset())
    symbols = {symbol for legs in ACCOUNTS.values() for symbol in legs}
    closes = {symbol: tuple(Decimal(str(close)) for close in frame[symbol]) for symbol in symbols}
    return PriceHistory(days=tuple(moment.date() for moment in frame.index), closes=closes)


def one_day(history: PriceHistory, index: int, rules: MarginRules) -> dict[str, tuple[Decimal, Decimal, Decimal]]:
    """Each account's loss, its margin without the floor, and its margin with it."""
    now = {symbol: closes[index] for symbol, closes in history.closes.items()}
    later = {symbol: closes[index + rules.horizon_days] for symbol, closes in history.closes.items()}
    positions = tuple(
        Position(member=name, kind="stock", underlying=symbol, quantity=sign * LEG / now[symbol])
        for name, legs in ACCOUNTS.items()
        for symbol, sign in legs.items()
    )
    known = history.through(history.days[index])
    margins = margin_requirements(Book(positions=positions), known, rules, Settings(seed=index), Calendar())
    return {
        account.member: (
            sum(
                p.quantity * (now[p.underlying] - later[p.underlying]) for p in positions if p.member == account.member
            ),
            account.current_shortfall,
            account.risk_margin - account.liquidation_cost,
        )
        for account in margins.accounts
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth day, for a quicker look")
    every, history, rules = max(parser.parse_args().every, 1), load_history(), MarginRules(scenarios=2000)
    indexes = range(history.days.index(FIRST_DAY), len(history.days) - rules.horizon_days, every)
    days, breaches, worst = Counter(), Counter(), {}
    for index in track(indexes, "Backtesting", console=Console(stderr=True), transient=True):
        periods = [period for period, years in PERIODS.items() if history.days[index].year in years]
        days.update(periods)
        for name, (loss, *margins) in one_day(history, index, rules).items():
            breaches.update((name, period, floor) for period in periods for floor in (0, 1) if loss > margins[floor])
            worst[name] = max(worst.get(name, (0,)), (loss / margins[1], history.days[index]))
    print("| Account | Period | Days | Breaches without the floor | With the floor |\n|---|---|--:|--:|--:|")
    for name in ACCOUNTS:
        for period, count in days.items():
            cells = [f"{breaches[name, period, f]} ({breaches[name, period, f] / count:.2%})" for f in (0, 1)]
            print(f"| {name} | {period} | {count:,} | {' | '.join(cells)} |")
    print("\n| Account | Worst loss ÷ margin, with the floor | Margined on |\n|---|--:|---|")
    for name in ACCOUNTS:
        print(f"| {name} | {worst[name][0]:.2f} | {worst[name][1]} |")


if __name__ == "__main__":
    main()
