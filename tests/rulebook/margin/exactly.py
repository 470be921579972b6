"""Revaluation with no kernel and no tables: each option is solved afresh in each scenario."""

from dataclasses import replace

import numpy as np


def losses_solved_afresh(valuer, matrix, moves, workers):
    """Stands in for `Revaluation.losses`, for books of options only."""
    today, count = valuer.today, moves.ratios.shape[1]
    gains = np.empty((len(valuer.options), count))

    def solve(piece):
        row, contract = piece.start, valuer.options[piece.start]
        options = valuer.later[np.full(count, row)]
        swings = moves.swings[valuer.drivers[contract.underlying, contract.volatility_series or ""]]
        moved = replace(options, spot=options.spot * moves.ratios[valuer.rows[contract.underlying]])
        values = moved.value(today.volatility[row] * np.exp(moves.weights[row] * swings))
        gains[row] = (values - float(today.marks[row])) * float(contract.multiplier)

    workers.each(solve, len(gains), 1)
    return -(matrix @ gains)
