"""The part of a fund's state that concerns its bank. It grows with the members, and never with the fund's age."""

from datetime import date

from rulebook.banking import BankAccount
from rulebook.model import Frozen, Instant
from rulebook.money import Money


class Details(BankAccount):
    """An account whose numbers were checked. It `replaced` other details, or was the first. It dates from `since`."""

    since: Instant
    replaced: bool = False
    mandate: str | None = None
    mandate_signed: date | None = None
    creditor_id: str | None = None

    @property
    def id(self) -> str:
        return self.iban or self.number or ""


class Debit(Frozen):
    """A direct debit that is at the bank. `paid_before` is all that its member had paid when it was released."""

    order: str
    amount: Money
    paid_before: Money


class Banking(Frozen):
    """A member has at most one of the `debits` at a time."""

    house: Details | None = None
    payees: dict[str, Details] = {}
    debits: dict[str, Debit] = {}
