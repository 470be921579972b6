"""What a bank's file says, in one shape whatever its format."""

from datetime import date
from typing import Literal

from rulebook.model import Frozen, Instant, Text
from rulebook.money import Money

MOST_LINES = 2000
Format = Literal["table", "camt.052", "camt.053", "camt.054", "MT940", "BAI2"]
Status = Literal["posted", "pending", "void", "unknown"]
"""Only a `posted` line has moved money. A `void` one was declined or cancelled, and never will."""


class Line(Frozen):
    """One movement on the house's account. Each payment in a bank's batch is a line of its own."""

    row: int
    """The row of a table. In the other formats, the lines are counted from 1."""
    amount: Money
    """Negative for money that went out, and zero in a row that gives no amount."""
    reference: Text = ""
    """The bank's own reference."""
    details: Text = ""
    """The payer's words, and the bank's."""
    payer: Text = ""
    """The other party's name. For money that went out, that is who was paid."""
    member: Text = ""
    end_to_end: Text = ""
    """The reference that whoever ordered the payment gave it."""
    batch: Text = ""
    """The id of the group of payment orders that it was sent in."""
    status: Status = "posted"
    reversal: bool = False
    """The bank says that this line takes back or returns an earlier one."""
    posted_on: date | None = None
    value_date: date | None = None
    value_time: Instant | None = None
    """When the money reached the bank, if the file gives a time with its zone."""
    account: Text = ""
    currency: Text = ""
    """Empty for the fund's own currency."""
    balance: Money | None = None
    """The account's balance after this line, if the file's balances prove the line."""
    doubts: tuple[Text, ...] = ()
    """What the file leaves unclear about it, such as whether the money came in or went out."""

    @property
    def direction(self) -> Literal["in", "out"]:
        return "out" if self.amount < 0 else "in"

    @property
    def is_certain(self) -> bool:
        """Whether the file shows that this much of the fund's currency moved, and which way."""
        return self.status == "posted" and bool(self.amount) and not self.currency and not self.doubts


class Balances(Frozen):
    """An account's balances before and after its lines in one statement."""

    account: Text = ""
    currency: Text = ""
    opening: Money | None = None
    closing: Money | None = None
    closed_on: date | None = None


class BankFile(Frozen):
    format: Format
    lines: tuple[Line, ...]
    balances: tuple[Balances, ...] = ()


def tidy(text: str) -> str:
    """Banks wrap a wire's text over lines. The cut keeps a preview small enough to travel in its form."""
    return " ".join("".join(each if each.isprintable() else " " for each in text[:5000]).split())[:500]
