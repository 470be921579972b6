"""The journal: balanced double entries, each chained to the one before by its hash.

Accounts are named `cash`, `house`, or `KIND:ID`:

deposit:MEMBER    its fund balance            margin:MEMBER     a defaulter's first layer
loss:CASE         cost not yet charged        uncovered:CASE    what nobody bore
expected:CASE     a receipt counted on        recovery:CASE     money back, until it is shared
payable:MEMBER    its share, until paid out   estate:CASE       what is left for the estate
borrowed:ID       owed to a lender            withheld:MEMBER   interest awaiting tax documentation
own-funds:TRANCHE what is left of the house's own funds before, alongside or after the members'

`restricted:MEMBER/ACCOUNT` is what is left of a restricted account's collateral, and `restricted-costs:MEMBER/ACCOUNT`
its costs that no loss has met yet.

`last-resort:MEMBER` is what a member gives to meet an open loss, or is owed in a tear-up. Each entry clears it.

`collateral` is what deposits hold apart from cash. `margin-paid:MEMBER` and `margin-bank` are payments on margin
calls, which are no part of the fund.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, Self

from pydantic import model_validator

from rulebook.facts import Words, digest_of_bare, fact
from rulebook.house import unless
from rulebook.model import Frozen, Instant
from rulebook.money import ByMember, added, total

NO_ENTRY = "0" * 64


class Movement(Frozen):
    rule: str
    what: Words
    debit: ByMember
    credit: ByMember

    @model_validator(mode="after")
    def _balances(self) -> Self:
        if total(self.debit.values()) != total(self.credit.values()):
            raise ValueError(f"the debits and credits of '{self.what}' differ")
        return self

    @property
    def amount(self) -> Decimal:
        return total(self.debit.values())

    def opposite(self) -> "Movement":
        return self.but(what=fact("move.reversed", what=self.what), debit=self.credit, credit=self.debit)

    def posted_to(self, accounts: Mapping[str, Decimal]) -> ByMember:
        """Balances are credits less debits, so a deposit is positive and cash in hand is negative."""
        return added(accounts, added(self.credit, self.debit, -1))


class Entry(Frozen):
    """All the money that one instruction moved. `detail` is its working, in a form that depends on `kind`.

    `pays` is what it leaves the house to pay, by payee. Each amount is a payment order, and has left `cash` already.
    """

    number: int
    at: Instant
    kind: str
    cause: Words
    case: str | None
    key: str
    by: str
    approved_by: str | None
    movements: tuple[Movement, ...]
    detail: dict[str, Any]
    pays: ByMember = unless({})
    previous: str
    hash: str = ""

    def hashed(self) -> "Entry":
        """The hash covers facts alone. The first release stored sentences in their place, so its hashes cover those."""
        return self.but(hash=digest_of_bare(self.model_dump(mode="json", exclude={"hash"}, exclude_defaults=True)))
