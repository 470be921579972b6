"""Instructions about a defaulter's accounts. These are public messages: add fields with defaults, change none."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from rulebook.house import unless
from rulebook.instructions import FROM_BOOK, Accounts, Count, Direct, OwnAccount, Proposable, Sha256, each_once, hint
from rulebook.model import Id, Instant, Reason, Text
from rulebook.money import ZERO, Money
from rulebook.occ.accounts import MOST_ACCOUNTS
from rulebook.occ.book_sources import Marking

MOST_RECEIVERS = 20
MOST_DISCOUNT = 1000
AccountIds = Annotated[tuple[Id, ...], Field(min_length=1, max_length=MOST_ACCOUNTS), AfterValidator(each_once)]

Discount = Annotated[Decimal, Field(ge=0, le=MOST_DISCOUNT, decimal_places=2)]
"""A percentage of the size of a NAV."""


class RecordAccounts(Proposable, repeatable=True, needs="run-default"):
    """Add to a defaulter's accounts, correct them, or `remove` some, until its first loss is booked.

    An account that is listed replaces the one with its id. The others stay as they are. `through_hedge` is the journal
    entry of the last hedge that the new positions hold, or 0 if they hold none.
    """

    noun = "accounts"
    kind: Literal["record-accounts"] = "record-accounts"
    default: Id
    accounts: Accounts = ()
    remove: Annotated[tuple[Id, ...], Field(max_length=MOST_ACCOUNTS), AfterValidator(each_once)] = ()
    reason: Text = ""
    through_hedge: Annotated[int, Field(ge=0, le=10**9)] | None = unless(None)
    from_book: Annotated[Marking | None, FROM_BOOK] = unless(None)

    @property
    def about(self) -> str:
        return self.default

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        if both := {account.id for account in self.accounts}.intersection(self.remove):
            raise ValueError(f"account {min(both)} is both listed and removed")
        return self


class OfferAccounts(Direct, repeatable=True, needs="run-default"):
    """Offer customers' or market makers' accounts to members that might take them over."""

    kind: Literal["offer-accounts"] = "offer-accounts"
    default: Id
    accounts: AccountIds
    members: Annotated[tuple[Id, ...], Field(min_length=1, max_length=MOST_RECEIVERS), AfterValidator(each_once)]


class AnswerOffer(Direct, repeatable=True, needs="run-default"):
    """Record that a member accepts or declines accounts that it was offered. It can decline until they move."""

    kind: Literal["answer-offer"] = "answer-offer"
    default: Id
    member: Id
    accounts: AccountIds
    accept: bool


class WithdrawOffer(Direct, repeatable=True, needs="run-default"):
    """Withdraw every offer of some accounts, so that they can be hedged or closed out."""

    kind: Literal["withdraw-offer"] = "withdraw-offer"
    default: Id
    accounts: AccountIds


class PortAccounts(Proposable, repeatable=False, needs="run-default"):
    """Move accounts whole, with their positions and collateral, to a member that has accepted them."""

    noun = "porting"
    kind: Literal["port-accounts"] = "port-accounts"
    default: Id
    member: Id
    accounts: AccountIds


class ExtendPorting(Direct, repeatable=False, needs="run-default"):
    """Keep a default's porting window open for longer.

    Once it has ended, it stays shut.
    """

    kind: Literal["extend-porting"] = "extend-porting"
    default: Id
    until: Instant
    reason: Reason


class RecordCost(Direct, repeatable=False, needs="run-default"):
    """Book a cost or a gain of the close-out.

    The next loss includes it, so do not enter it again there. To take it back, reverse its journal entry.
    """

    books = "account-cost"
    kind: Literal["record-cost"] = "record-cost"
    default: Id
    amount: Annotated[Money, hint("What it cost. Negative if it brought money in.")]
    reason: Reason
    account: OwnAccount = None
    closes: Annotated[bool, hint("This closed out all of the account's positions.")] = unless(False)


class RecordHedge(Direct, repeatable=False, needs="run-default"):
    """Book a trade for an account. Its positions join the account's, and are sold with them.

    `amount` is what it cost, or is negative for what it brought in. `positions` is the SHA-256 of a positions file in
    the records, and `nav` their value. `advice` is the number of the committee's recommendation that it follows.
    """

    books = "account-cost"
    kind: Literal["record-hedge"] = "record-hedge"
    default: Id
    amount: Money
    reason: Reason
    account: Id | None = None
    positions: Sha256 | None = None
    nav: Money = ZERO
    advice: Count | None = None


class RecordMarks(Direct, repeatable=True, needs="run-default"):
    """Mark a defaulter's open book, or take a new snapshot of it.

    `backstop mark` and the route `marks` work `from_book` out from the `file` that has this SHA-256. Without `as_of`
    it is as of now. `discount` is the percentage that the alert allows for, from now on.
    """

    books = "marks"
    kind: Literal["record-marks"] = "record-marks"
    default: Id
    file: Sha256
    from_book: Marking
    is_snapshot: bool = False
    as_of: Instant | None = None
    discount: Discount | None = None


class ReturnSurplus(Proposable, repeatable=True, needs="treasury"):
    """Return all that is left in restricted accounts to those entitled. `to` says who, such as a trustee."""

    noun = "surplus"
    kind: Literal["return-surplus"] = "return-surplus"
    default: Id
    accounts: AccountIds
    to: Reason
    from_book: Annotated[tuple[Id, ...] | None, FROM_BOOK] = unless(None)
