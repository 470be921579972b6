"""Where the defaults for moving implied volatility come from.

Method: take the daily changes in the logarithm of the VIX, and the S&P 500's returns, in 2014 and 2015. The backtest
scores only later days. The changes' standard deviation and likeliest degrees of freedom, and their correlation with the
returns, are printed beside the defaults. The exit status is 1 if a default is not its estimate, rounded.

Data: as shipped in the arch package (NCSA licence).

    python -m benchmarks.volatility_fit
"""

import sys
from decimal import Decimal

import numpy as np
from arch.data import sp500, vix

from rulebook.margin.estimation import likeliest_degrees
from rulebook.margin.parameters import MarginRules

LAST_DAY = "2015-12-31"


def fitted() -> dict[str, Decimal]:
    closes = vix.load().join(sp500.load()["Close"]).dropna().loc[:LAST_DAY].to_numpy()
    changes, returns = np.diff(np.log(closes[:, 0])), closes[1:, 1] / closes[:-1, 1] - 1
    return {
        "implied_daily_percent": Decimal(f"{100 * changes.std(ddof=1):.1f}"),
        "implied_correlation": Decimal(f"{np.corrcoef(changes, returns)[0, 1]:.2f}"),
        "copula_degrees": Decimal(f"{likeliest_degrees(changes):g}"),
    }


def main() -> int:
    estimates, defaults = fitted(), MarginRules()
    for name, estimate in estimates.items():
        print(f"{name}: fitted {estimate}, default {getattr(defaults, name)}")
    return 0 if all(getattr(defaults, name) == estimate for name, estimate in estimates.items()) else 1


if __name__ == "__main__":
    sys.exit(main())
