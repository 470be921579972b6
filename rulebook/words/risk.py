"""Why margin cannot be worked out from the files that were given."""

WORDS = {
    "figure-too-large": "a figure is beyond a thousand trillion; check the quantities, multipliers and prices",
    "collateral-unpriced": "the collateral {security} has no price, and none in the history on {day}",
    "history-empty": "the price history is empty",
    "no-prices": "the price history has no prices for {symbol}",
    "no-last-price": "the price history has no price for {symbol} on {day}",
    "too-few-prices": "{symbol} has {count} prices; no margin is given on fewer than {least}",
    "prices-not-daily": "{symbol} has only {count} prices from {first} to {last}; daily prices are needed",
    "too-many-cells": "accounts or underlyings × scenarios is over {most:#}; margin fewer accounts at once",
    "contracts-expired": "expired before {day}: {contracts}",
    "no-implied-volatility": (
        "no volatility gives these prices; check them, the rate and the dividend yield: {contracts:,}"
    ),
    "shock-repeated": "the stress scenario {scenario} moves {underlying} in two ways",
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
