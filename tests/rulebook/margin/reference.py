"""QuantLib's values, which ours are held against."""

import QuantLib as ql

from tests.rulebook.margin.cases import TODAY


def quantlib(kind, spot, strike, expiry, volatility, rate=0.0, dividend=0.0, today=TODAY, steps=None):
    """A European option's closed form or, with `steps` in time and in price, an American's finite differences."""
    now, end, count = ql.Date.from_date(today), ql.Date.from_date(expiry), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = now
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(now, r, count)) for r in (dividend, rate)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(now, ql.NullCalendar(), volatility, count)),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, strike)
    contract = ql.VanillaOption(payoff, ql.AmericanExercise(now, end) if steps else ql.EuropeanExercise(end))
    engine = ql.FdBlackScholesVanillaEngine(process, *steps) if steps else ql.AnalyticEuropeanEngine(process)
    contract.setPricingEngine(engine)
    return contract.NPV()
