"""What a bank's file says, in one shape whatever its format."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import accumulate
from typing import Literal

from desk.errors import InputError
from rulebook.model import Frozen, Instant, Text
from rulebook.money import Money
from rulebook.words import currency

MOST_LINES = 2000
Format = Literal["table", "camt.052", "camt.053", "camt.054", "MT940", "BAI2"]
Status = Literal["posted", "pending", "void", "unknown"]
"""Only a `posted` line has moved money. A `void` one was declined or cancelled, and never will."""
A_CALL = re.compile(r"(?:call|margin)[ -]{0,3}\d{1,12}[ -]{1,3}\w", re.IGNORECASE)
"""How a call's reference begins. Only the fund knows the members' ids, with which it ends."""
_NO_REFERENCE = re.compile(r"non?ref|notprovided|notavailable|none|null|na|eref|marf|pref|0*")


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
    written_date: Text = ""
    """A table's date as it is written, which tells two days apart even if 03/04 could be in either month."""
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

    @property
    def first_day(self) -> date | None:
        return min(filter(None, (self.posted_on, self.value_date)), default=None)

    @property
    def text(self) -> str:
        """Every place in which a payer may have quoted a call."""
        return " / ".join(filter(None, (self.reference, self.end_to_end, self.details)))

    def doubted(self, doubt: str) -> "Line":
        return self if doubt in self.doubts else self.but(doubts=(*self.doubts, doubt))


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
    return " ".join("".join(each if each.isprintable() else " " for each in text[:5000]).split())[:500].rstrip()


def unwrapped(pieces: Sequence[str], widths: Sequence[int] = ()) -> str:
    """Text that a bank has cut into pieces. A cut at a full width, or inside a call's reference, is not a space."""
    pieces = [piece[:2000] for piece in pieces[:100]]
    inside = {at for found in A_CALL.finditer("".join(pieces)) for at in range(found.start() + 1, found.end())}
    ends = zip(pieces, accumulate(map(len, pieces)), strict=True)
    return "".join(piece if len(piece) in widths or end in inside else f"{piece} " for piece, end in ends).strip()


def as_reference(text: str | None) -> str:
    """Banks fill an empty reference with a word such as NONREF."""
    text = tidy(text or "")
    return "" if _NO_REFERENCE.fullmatch("".join(filter(str.isalnum, text.casefold()))) else text


def foreign(code: str | None) -> str:
    """A currency's code, as a line holds it."""
    code = tidy(code or "").upper()[:20]
    return "" if code == currency() else code


def check_count(name: str, lines: int) -> None:
    if lines > MOST_LINES:
        raise InputError(f"{name}: has more than the limit of {MOST_LINES:,} lines; ask the bank for fewer days")
