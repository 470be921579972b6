"""A statement's lines against its opening and closing balances."""

from collections.abc import Sequence

from desk.banking.lines import Balances, Line
from rulebook.money import LARGEST, total


class Unbalanced(ValueError):
    """A file's lines do not add up to its balances or totals."""


def proved(lines: Sequence[Line], balances: Balances) -> list[Line]:
    """The lines, each posted one with the balance after it. Without both balances, nothing is proved."""
    if (running := balances.opening) is None or balances.closing is None:
        return list(lines)
    reached = running + total(line.amount for line in lines if line.status == "posted")
    if reached != balances.closing:
        raise Unbalanced(
            f"the opening balance of {running:,} and the lines come to {reached:,}, "
            f"but the closing balance is {balances.closing:,}"
        )
    found = []
    for line in lines:
        if line.status == "posted":
            if abs(running := running + line.amount) >= LARGEST:
                raise Unbalanced("a balance has more than 18 digits")
            line = line.but(balance=running)
        found.append(line)
    return found
