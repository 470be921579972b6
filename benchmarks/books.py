"""Made-up books of options, with their prices, for the margin benchmarks."""

from pathlib import Path

import numpy as np

ACCOUNTS, UNDERLYINGS, RATE = 110, 50, 4
HEADER = "member,account,quantity,kind,underlying,multiplier,expiry,strike,volatility,dividend_yield,style"
EXPIRIES = ("2026-03-20", "2026-04-17", "2026-06-18", "2026-09-18", "2026-12-18", "2027-06-17", "2027-12-17")


def write_prices(path: Path, random: np.random.Generator) -> dict[str, float]:
    """Eleven years of daily prices. Returns the last of each."""
    days = np.arange("2015-03-02", "2026-02-28", dtype="datetime64[D]")
    days = days[np.is_busday(days)]
    returns = 0.008 * random.standard_t(4, (len(days), 1)) + 0.008 * random.standard_t(5, (len(days), UNDERLYINGS))
    closes = 500 * np.exp(returns.cumsum(axis=0))
    symbols = [f"U{number:02}" for number in range(UNDERLYINGS)]
    rows = [",".join([str(day), *(f"{close:.2f}" for close in row)]) for day, row in zip(days, closes, strict=True)]
    path.write_text("\n".join([",".join(["date", *symbols]), *rows]))
    return dict(zip(symbols, closes[-1], strict=True))


def make_positions(prices: dict[str, float], random: np.random.Generator, times: int = 1) -> list[str]:
    """Rows with no style: 1,000 in each account, from a stock, a future and 98 options on each underlying.

    `times` multiplies both the positions and the strikes. Each underlying has a dividend yield of its own, so that
    every American option may be exercised early, and no two underlyings share a table of premiums.
    """
    series = []
    for symbol, price in prices.items():
        dividend_yield = random.uniform(0.5, 5)
        series += [f"stock,{symbol},,,,,", f"future,{symbol},50,{EXPIRIES[0]},,,"]
        series += [
            f"{kind},{symbol},100,{expiry},{price * moneyness:.2f},{random.uniform(15, 45):.2f},{dividend_yield:.4f}"
            for kind in ("call", "put")
            for expiry in EXPIRIES
            for moneyness in np.linspace(0.7, 1.3, 7 * times)
        ]
    size, rows = 1000 * times, []
    for account in range(ACCOUNTS):
        held = random.choice(len(series), size, replace=False)
        quantities = random.integers(1, 2000, size) * random.choice((-1, 1), size)
        rows += [f"M{account:03},firm,{q},{series[index]}" for q, index in zip(quantities, held, strict=True)]
    return rows


def write_positions(path: Path, rows: list[str], style: str) -> None:
    path.write_text("\n".join([HEADER, *(f"{row},{'' if row.endswith(',') else style}" for row in rows)]))
