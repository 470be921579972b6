"""An explanation's form. It is public, through `backstop explain --json`: add fields freely, change none."""

from datetime import date
from typing import Literal

from rulebook.model import Frozen, Instant
from rulebook.money import Money


class Input(Frozen):
    """A recorded fact. `value` is for people; `amount` is set where it is money."""

    label: str
    value: str
    amount: Money | None = None


class Line(Frozen):
    """A calculation: `formula`, worked exactly and rounded once to the places that `value` shows, gives `value`."""

    label: str
    formula: str
    value: str
    amount: Money | None = None


class CitedReading(Frozen):
    id: str
    rule: str
    title: str
    text: str


class Step(Frozen):
    """`id` names the kind of step. A kind repeats for each portfolio and each recovery."""

    id: str
    title: str
    rule: str
    text: str
    inputs: tuple[Input, ...] = ()
    lines: tuple[Line, ...] = ()
    readings: tuple[CitedReading, ...] = ()


class Explanation(Frozen):
    """One charge as one member bore it. For the defaulter, `charged` is what its own two layers bore.

    Where it names a `last_resort`, `charged` is what that tool took, and is no charge on the fund.
    """

    fund: str
    drill: bool
    member: str
    role: Literal["member", "defaulter"]
    case: str
    entry: int
    at: Instant
    day: date
    title: str
    summary: str
    charged: Money
    priority: Money
    proportionate: Money
    call: Money
    due: Instant | None
    reversed_by: int | None
    steps: tuple[Step, ...]
    last_resort: str | None = None
