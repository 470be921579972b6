"""What a default keeps about the defaulter itself."""

from rulebook.estate import Whom
from rulebook.model import Frozen, Instant
from rulebook.money import Money


class Demand(Frozen):
    """The deficiency of one charge, which is a `proposal` until it has an `entry`.

    `margin` is what the defaulter's funds were then, so that a payment before the approval can be told.
    """

    number: int
    amount: Money
    due: Instant
    proposal: str
    margin: Money
    entry: int | None = None


class Told(Frozen):
    """One authority that was told of a default, `at` a time that its recorder gave."""

    whom: Whom
    name: str
    at: Instant
    how: str
    by: str
    recorded_at: Instant
