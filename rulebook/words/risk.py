"""Why margin cannot be worked out from the files that were given, and what to check when it can."""

_CONTRACTS = "{contracts:,}[, and {more:#} more]"

WORDS = {
    "figure-too-large": "a figure is over a thousand trillion; check the quantities, multipliers and prices",
    "collateral-unpriced": (
        "the collateral {security} has no price, and the price history has none for it on {day}; add one to either file"
    ),
    "history-empty": "the price history is empty",
    "no-prices": "the price history has no prices for {symbol}",
    "no-last-price": "the price history has no price for {symbol} on {day}",
    "too-few-prices": "{symbol} has {count} prices, but a margin needs at least {least}; supply a longer price history",
    "prices-not-daily": "{symbol} has only {count} prices from {first} to {last}; daily prices are needed",
    "history-too-short": (
        "the volatility floor of Rule 601(c) needs {years} years of prices, and there are fewer for {series:,}"
    ),
    "prices-from": "{symbol} (from {day})",
    "too-many-cells": (
        "the number of accounts or underlyings, times the number of scenarios, is over {most:#}; "
        "margin fewer accounts at once"
    ),
    "contracts-expired": "these contracts expired before {day}, so remove them from the positions: {contracts}",
    "no-implied-volatility": (
        "no volatility gives these prices; check them, the rate and the dividend yield: " + _CONTRACTS
    ),
    "two-exercise-boundaries": (
        "these American options cannot be valued with a negative rate and a negative dividend yield together; "
        "check both, or give them the style european: " + _CONTRACTS
    ),
    "contract-at": "{contract}[ at {price}]",
    "marks-of-zero": (
        "these options are marked at zero, and were margined as having under half a cent of time value; "
        "if a price is only missing, give it or the volatility: " + _CONTRACTS
    ),
    "marks-without-time-value": (
        "these options are marked at or below their exercise value, or the least that the model allows, and were "
        "margined at that value with almost no time value; check the marks: " + _CONTRACTS
    ),
    "marks-under-exercise-value": (
        "these options are marked at or below their exercise value, and were margined at their marks as European; "
        "if they are American, give them that style: " + _CONTRACTS
    ),
    "marks-at-expiry": (
        "these options expire today, but are marked above their exercise value; the difference is taken as lost by "
        "the horizon, so check the marks and the expiries: " + _CONTRACTS
    ),
    "shock-overruled": (
        "the stress scenario {scenario} moves the volatility series {series} by {used:#}%, so the options that follow "
        "it do not also take the volatility_change of {unused:#}% in the row for {symbol}"
    ),
    "shock-repeated": "the stress scenario {scenario} moves {underlying} in two ways; keep only one of those rows",
    "shock-missing": (
        "the stress scenario {scenario} does not move {underlyings:,}; "
        "add a row for each, or one for {every} to move all the rest"
    ),
    "security-unpriced": "{security} has no {field} in securities, and no close on {day} in the price history",
    "history-ends-early": "the price history ends on {last}; it must reach {needed}",
    "too-few-closes": (
        "{security} has {count} daily prices, and its volatility needs {needed}; "
        'supply more, or give it the treatment "less_amenable"'
    ),
    "activity-on-closed-day": "specified_activity on {day} is not on a settlement day",
}
