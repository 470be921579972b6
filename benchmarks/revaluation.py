"""Revaluation beside QuantLib's on the same options, and what interpolating American premiums does to a margin.

Method: take the options on one underlying of the margin benchmark's book, and their scenarios. Time the product's
revaluation of all of them in 10,000 scenarios, tables included, on one thread and by processor time. Time QuantLib on
the first of those scenarios through its Python interface, with each option built once and only its quotes changed: its
closed form for European options, and its own engine of the same method as ours for American ones.

Then margin accounts twice under 1,000 scenarios: as the product does, and with every option solved afresh in every
scenario. The accounts are the book's 110, cut down to that underlying; each option by itself, long and short; and each
spread between neighbouring strikes, where errors do not cancel as values do.

Last, hold the values of a seeded grid of American options against QuantLib's finite differences.

    python -m benchmarks.revaluation [--grid N]
"""

import argparse
import sys
import tempfile
import time
from datetime import timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import numpy as np
import QuantLib as ql

from benchmarks.books import RATE, make_positions, write_positions, write_prices
from benchmarks.common import missed, report
from desk.files import ReadOptions
from desk.risk.holdings import read_holdings
from desk.risk.prices import PriceFile, read_prices
from rulebook.calendar import Calendar
from rulebook.margin.model import Book, Line, Settings
from rulebook.margin.parameters import MarginRules
from rulebook.margin.requirement import margin_requirements
from rulebook.margin.revaluation import Revaluation
from tests.rulebook.margin.cases import margins
from tests.rulebook.margin.exactly import losses_solved_afresh
from tests.rulebook.margin.test_american import HORIZON, UNITS, grid, reference

SYMBOL, QUANTLIB_SCENARIOS = "U00", 100


def made_up(style):
    random = np.random.default_rng(601)
    with tempfile.TemporaryDirectory() as name:
        prices, positions = Path(name) / "prices.csv", Path(name) / "positions.csv"
        rows = make_positions(write_prices(prices, random), random)
        write_positions(positions, [row for row in rows if f",{SYMBOL},100," in row], style)
        history = read_prices([PriceFile(prices)], {SYMBOL}, ReadOptions(), Calendar()).history
        return [holding.position for holding in read_holdings(positions, ReadOptions())], history


def margined(lines, history, scenarios):
    rules = MarginRules(scenarios=scenarios)
    return margin_requirements(Book(positions=lines), history, rules, Settings(rate=RATE), Calendar()).accounts


def by_quantlib(valuer, moves, today):
    """Each option's values in the first scenarios, and the processor time that they took."""
    ql.Settings.instance().evaluationDate = now = ql.Date.from_date(today)
    spot, volatility, count, values, seconds = ql.SimpleQuote(1), ql.SimpleQuote(1), ql.Actual365Fixed(), [], 0
    for row, contract in enumerate(valuer.options):
        rates = (float(contract.dividend_yield) / 100, RATE / 100)
        process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(spot),
            *(ql.YieldTermStructureHandle(ql.FlatForward(now, rate, count)) for rate in rates),
            ql.BlackVolTermStructureHandle(
                ql.BlackConstantVol(now, ql.NullCalendar(), ql.QuoteHandle(volatility), count)
            ),
        )
        kind, end = ql.Option.Call if contract.kind == "call" else ql.Option.Put, ql.Date.from_date(contract.expiry)
        exercise = ql.AmericanExercise(now, end) if contract.is_american else ql.EuropeanExercise(end)
        option = ql.VanillaOption(ql.PlainVanillaPayoff(kind, float(contract.strike)), exercise)
        fastest = ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.fastScheme())
        option.setPricingEngine(fastest if contract.is_american else ql.AnalyticEuropeanEngine(process))
        spots = valuer.later.spot[row] * moves.ratios[0, :QUANTLIB_SCENARIOS]
        moved = valuer.today.volatility[row] * np.exp(moves.weights[row] * moves.swings[0, :QUANTLIB_SCENARIOS])
        began = time.process_time()
        for price, sigma in zip(spots.tolist(), moved.tolist(), strict=True):
            spot.setValue(price), volatility.setValue(sigma)
            values.append(option.NPV())
        seconds += time.process_time() - began
    return np.reshape(values, (len(valuer.options), -1)), seconds


def speed(style):
    lines, history = made_up(style)
    margined(lines, history, 1000)  # loads the kernel
    calls, losses = [], Revaluation.losses

    def timed(valuer, matrix, moves, workers):
        began, result = time.process_time(), losses(valuer, matrix, moves, workers)
        calls.append((time.process_time() - began, valuer, moves, workers))
        return result

    with patch.object(Revaluation, "losses", timed):
        margined(lines, history, 10_000)
    seconds, valuer, moves, workers = calls[0]
    theirs, their_seconds = by_quantlib(valuer, moves, history.days[-1] + timedelta(4))
    each = valuer.matrix([{option: -1 / option.multiplier} for option in valuer.options])
    ours = valuer.losses(each, moves, workers)[:, :QUANTLIB_SCENARIOS] + np.array(valuer.today.marks, float)[:, None]
    own, other = seconds / len(ours) / 10_000 * 1e9, their_seconds / theirs.size * 1e9
    apart = np.max(np.abs(ours - theirs) / np.maximum(theirs, 1))
    figure = f"{own:.0f} ns a value, against QuantLib's {other:,.0f} ns; values at most {apart:.1e} apart"
    report(f"{len(ours)} {style.title()} options", figure, "faster, and within 0.5%", own < other and apart < 0.005)


def interpolation():
    lines, history = made_up("american")
    options = sorted({line.contract for line in lines}, key=lambda contract: contract.order())
    lines += [Line("One option", f"{n} {q}", option, q, 0) for n, option in enumerate(options) for q in (-1000, 1000)]
    for n, legs in enumerate(pairwise(options)):
        if legs[0].strike < legs[1].strike:
            lines += [Line("A spread", str(n), leg, q, 0) for leg, q in zip(legs, (1000, -1000), strict=True)]
    quick = margined(lines, history, 1000)
    with patch.object(Revaluation, "losses", losses_solved_afresh):
        slow = margined(lines, history, 1000)
    errors = {}
    for a, b in zip(quick, slow, strict=True):
        kind = "The book's accounts" if a.member.startswith("M") else a.member
        errors.setdefault(kind, []).append(float(abs(a.risk_margin / b.risk_margin - 1)))
    for kind, found in errors.items():
        figure = f"{len(found)} risk margins differ by {np.median(found):.4%} at the median, {max(found):.4%} at most"
        report(f"Interpolation: {kind.lower()}", figure, "0.5%", max(found) < 0.005)


def finite_differences(count):
    shares = []
    for rate in (-1, 0, 2, 5, 9):
        rows = list(grid(100 + rate, count // 5))
        shock = {"scenario": "fall", "underlying": "A", "price_change": -12, "volatility_change": 35}
        result = margins(*rows, settings={"rate": rate}, rules={"scenarios": 1000}, shocks=[shock])
        for row, account in zip(rows, result.accounts, strict=True):
            ours = (account.nav, account.nav - account.stress_losses["fall"])
            solved = partial(reference, row, rate, steps=(2000, 600))
            for value, theirs in zip(ours, (solved(), solved(88, 1.35, today=HORIZON)), strict=True):
                shares.append(abs(float(value) / UNITS - theirs) / max(theirs, 1))
    figure = f"{len(shares):,} values differ by at most {max(shares):.3%} of the value, or of 1 if that is more"
    report("Beside finite differences", figure, "0.5%", max(shares) <= 0.005)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--grid", type=int, default=250, metavar="N", help="how many options the grid has")
    size = parser.parse_args().grid
    speed("european")
    speed("american")
    interpolation()
    finite_differences(min(max(size, 5), 5000))
    sys.exit(int(bool(missed)))
