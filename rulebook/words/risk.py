"""Why margin cannot be worked out from the files that were given."""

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
        "no volatility gives these prices; check them, the rate and the dividend yield: {contracts:,}"
    ),
    "contract-at": "{contract} at {price}",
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
