"""What people and systems can tell a fund. These are public messages: add fields with defaults, change none."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from rulebook.house import unless
from rulebook.model import Frozen, Id, Instant, Key, Reason, Text
from rulebook.money import ZERO, Amount, Money, PositiveAmount
from rulebook.occ.accounts import MOST_ACCOUNTS, AccountTerms
from rulebook.occ.auction import Bid
from rulebook.occ.borrowing import Officer, Purpose
from rulebook.occ.committee import Topic
from rulebook.occ.parameters import LONGEST_WINDOW_MINUTES, Clause

MOST_PORTFOLIOS = 50
Minutes = Annotated[int, Field(ge=1, le=LONGEST_WINDOW_MINUTES)]
Count = Annotated[int, Field(ge=1, le=10**9)]
Sha256 = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")]
Source = Literal["current-earnings", "retained-earnings"]
Addressee = Literal["fund", "default", "auction"]


def each_once(items: Sequence[Any]) -> Sequence[Any]:
    """Of ids, or of things that have one."""
    if repeated := [id_ for id_, times in Counter(getattr(item, "id", item) for item in items).items() if times > 1]:
        raise ValueError(f"{repeated[0]} is listed more than once")
    return items


Accounts = Annotated[tuple[AccountTerms, ...], Field(max_length=MOST_ACCOUNTS), AfterValidator(each_once)]


class Act(Frozen):
    """What every instruction declares about itself. It is either `Direct` or `Proposable`.

    A `repeatable` one sets a state, which may rightly be set again, as when a bidder goes back to its old bids. Any
    other is done once for the same content, unless its sender gives it a key. It `goes_to` one kind of workflow.

    An instruction's docstring is read by operators. Its first sentence is its line on the desk's Instruct page, and
    the whole of it heads its form and describes it in the API.
    """

    repeatable: ClassVar[bool]
    goes_to: ClassVar[Addressee]

    def __init_subclass__(cls, *, repeatable: bool, goes_to: Addressee = "fund", **more: Any) -> None:
        super().__init_subclass__(**more)
        cls.repeatable, cls.goes_to = repeatable, goes_to


class Direct(Act, repeatable=False):
    """An instruction that needs no second person. `books` is the kind of journal entry that it may make alone."""

    books: ClassVar[str | None] = None


class Proposable(Act, repeatable=False):
    """An instruction that takes effect only when a second person approves its figures."""

    noun: ClassVar[str]

    @property
    def about(self) -> str | None:
        """Of proposals with one noun about one thing, only one can wait at a time."""
        return None


class ReportDefault(Proposable, repeatable=False):
    """Propose a member's suspension. `margin` is what may lawfully be applied to its losses.

    Leave out the collateral of any accounts that you record, with the report or afterwards.
    """

    noun = "suspension"
    kind: Literal["report-default"] = "report-default"
    member: Id
    clause: Clause = "iv"
    margin: Amount = ZERO
    reason: Text = ""
    consultation_minutes: Minutes | None = None
    accounts: Accounts = unless(())

    @property
    def about(self) -> str:
        return self.member


class Advise(Direct, repeatable=False, goes_to="default"):
    """Record a recommendation that a committee seat gave outside the portal."""

    kind: Literal["advise"] = "advise"
    default: Id
    member: Id
    topic: Topic = "auction"
    text: Reason


class AnswerAdvice(Direct, repeatable=False, goes_to="default"):
    """Management accepts or rejects recommendations, by their numbers."""

    kind: Literal["answer-advice"] = "answer-advice"
    default: Id
    numbers: Annotated[tuple[Count, ...], Field(min_length=1, max_length=50_000)]
    accept: bool
    reason: Text = ""


class Portfolio(Frozen):
    """`positions` is the SHA-256 of a positions file in the records. With no `account` it is the firm's.

    `hedges` are the journal entries of the hedges that its positions and its NAV include.
    """

    id: Id
    nav: Money
    positions: Sha256 | None = None
    account: Id | None = unless(None)
    hedges: Annotated[tuple[Count, ...], Field(max_length=1000)] = unless(())


class DecideAuction(Direct, repeatable=False, goes_to="default"):
    """Hold an auction of each portfolio or, with none, no auction. `cut_short` is why silent seats get no more time."""

    kind: Literal["decide-auction"] = "decide-auction"
    default: Id
    portfolios: Annotated[tuple[Portfolio, ...], Field(max_length=MOST_PORTFOLIOS)] = ()
    minutes: Minutes | None = None
    cut_short: Text = ""


class SubmitBids(Direct, repeatable=True, goes_to="auction"):
    """A participant's whole submission for a round. It replaces the last one; with no bids, it withdraws it.

    `phoned_in` marks bids that the house entered for the member, as given by `caller`. `replaces` is the receipt of the
    last submission that the sender saw, or is empty if it saw none. If a colleague has bid since, these are refused.
    """

    kind: Literal["submit-bids"] = "submit-bids"
    default: Id
    portfolio: Id
    round: Count
    member: Id
    bids: Annotated[tuple[Bid, ...], Field(max_length=100)]
    phoned_in: bool = unless(False)
    caller: Annotated[Text, StringConstraints(max_length=200)] = unless("")
    replaces: Annotated[Text, StringConstraints(max_length=200)] | None = unless(None)


class AmendAuction(Direct, repeatable=True, goes_to="auction"):
    """Propose to correct an auction's NAV, extend its window or cancel it, before its round's outcome is approved.

    `nav` is the whole portfolio's. Bids stand unless you cancel, and every participant is told.
    """

    kind: Literal["amend-auction"] = "amend-auction"
    default: Id
    portfolio: Id
    nav: Money | None = None
    extend_minutes: Minutes | None = None
    cancel: bool = False
    reason: Reason

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.cancel == (self.nav is not None or self.extend_minutes is not None):
            raise ValueError("give a NAV, more minutes or both, or else cancel the auction")
        return self


class ProposeOutcome(Direct, repeatable=False, goes_to="auction"):
    """Propose a closed round's outcome: the Clearing Price, or `accept_price` under the second-auction option.

    What stays unsold is offered again for `minutes`, unless `close_out_cost` says what it cost to close out otherwise.
    """

    kind: Literal["propose-outcome"] = "propose-outcome"
    default: Id
    portfolio: Id
    round: Count
    accept_price: Money | None = None
    reason: Text = ""
    minutes: Minutes | None = None
    close_out_cost: Money | None = None


class Approve(Direct, repeatable=False):
    """Approve another person's proposal. `figures` is the fingerprint of the figures that the approver saw."""

    kind: Literal["approve"] = "approve"
    proposal: Key
    figures: Id


class Reject(Direct, repeatable=False):
    """Reject a proposal, or withdraw your own."""

    kind: Literal["reject"] = "reject"
    proposal: Key
    reason: Reason


class RecordMargin(Direct, repeatable=False):
    """Add to a defaulter's margin and other funds, which meet its loss first.

    This includes what the defaulter pays on demand. `reference` is the bank's reference for the wire.
    """

    books = "margin"
    kind: Literal["record-margin"] = "record-margin"
    default: Id
    amount: PositiveAmount
    reason: Text = ""
    reference: Text = Field("", exclude_if=lambda reference: not reference)


class Election(Frozen):
    """The house's own money under Rule 1006(e). `amount` is the most that it pays, over all of a default's losses.

    `current_earnings` are the year's, before the fund's own charges to them. They stand until others are given.
    """

    amount: Amount
    source: Source = "retained-earnings"
    stockholder_approval: Reason
    current_earnings: Amount | None = unless(None)


class ElectHouseMoney(Proposable, repeatable=True):
    """Have the house pay for a default, up to an amount, before members are charged (Rule 1006(e)).

    To charge current earnings, give the year's figure before this fund's own charges to them. A borrowing or a loss
    that has no defaulter can be named in place of the defaulter.
    """

    noun = "election"
    kind: Literal["elect-house-money"] = "elect-house-money"
    default: Id
    election: Election

    @property
    def about(self) -> str:
        return self.default


class RecordLoss(Proposable, repeatable=False):
    """Propose to charge a default's loss down the waterfall.

    For a first close-out loss, `amount` is the cost apart from the auctions, hedges and costs, which are counted
    already. With no `account` it is the firm's.
    `expected_receipt` is charged to nobody for now, because a cross-guaranty receipt is expected.
    """

    noun = "charge"
    kind: Literal["record-loss"] = "record-loss"
    default: Id
    amount: Money = ZERO
    nature: Literal["close-out", "cross-guaranty-payment", "cross-guaranty-refund", "receipt-failed"] = "close-out"
    expected_receipt: Amount = ZERO
    reason: Text = ""
    account: Id | None = unless(None)

    @property
    def about(self) -> str:
        return self.default


class RecordOtherLoss(Proposable, repeatable=False):
    """Propose a charge with no defaulter: a bank's or clearing organisation's failure, or tear-up compensation."""

    noun = "charge"
    kind: Literal["record-other-loss"] = "record-other-loss"
    case: Id
    nature: Literal["bank-failure", "tear-up"]
    amount: PositiveAmount
    reason: Reason
    house: Election | None = None

    @property
    def about(self) -> str:
        return self.case


class RecordPayment(Direct, repeatable=False):
    """Book a member's payment into the fund. It meets the earliest calls first, and any more is a surplus.

    `reference` is the bank's reference for the wire. One member, amount and reference are booked only once.
    """

    books = "payment"
    kind: Literal["record-payment"] = "record-payment"
    member: Id
    amount: PositiveAmount
    reference: Text = ""


class RecordRecovery(Proposable, repeatable=False):
    """Share out a net recovery, or a cross-guaranty receipt, among those who bore the loss.

    `case` is the defaulter's id or another loss's. `reference` is the bank's reference for the wire. A gain in a
    restricted `account` is shared only up to that account's shortfall, and the rest stays in it.
    """

    noun = "recovery"
    kind: Literal["record-recovery"] = "record-recovery"
    case: Id
    amount: PositiveAmount
    cross_guaranty: bool = False
    account: Id | None = unless(None)
    reason: Text = ""
    reference: Text = Field("", exclude_if=lambda reference: not reference)


class ReleaseHeld(Proposable, repeatable=False):
    """Pay out what is held against a member's debt, or set it against its calls or its own default."""

    noun = "release"
    kind: Literal["release-held"] = "release-held"
    member: Id
    amount: PositiveAmount
    to: Literal["member", "deposit", "default"]


class GiveNotice(Direct, repeatable=True):
    """Record that a member means to leave at the end of the cooling-off period (Rule 1006(h)(C))."""

    kind: Literal["give-notice"] = "give-notice"
    member: Id


class RecordPositions(Direct, repeatable=True):
    """Record that a member under notice has closed out, or has opened a position, which voids its notice."""

    kind: Literal["record-positions"] = "record-positions"
    member: Id
    event: Literal["closed-out", "opened-position"]


class Refund(Proposable, repeatable=True):
    """Return the balance of a member that has left (Rule 1009).

    `deductions`, such as unpaid fees, go to the house. `hold_back` stays on deposit until a later refund, against the
    defaults and borrowings that are still open from the time of its membership.
    """

    noun = "refund"
    kind: Literal["refund"] = "refund"
    member: Id
    deductions: Amount = ZERO
    hold_back: Amount = unless(ZERO)

    @property
    def about(self) -> str:
        return self.member


class Borrow(Proposable, repeatable=False):
    """Record a borrowing against the fund (Rule 1006(f)).

    `assets` are the fund's assets that support the borrowing; by default, the amount borrowed. `authority` is the
    officer who decided on it.
    """

    noun = "borrowing"
    kind: Literal["borrow"] = "borrow"
    borrowing: Id
    amount: PositiveAmount
    purpose: Purpose
    assets: PositiveAmount | None = None
    default: Id | None = None
    authority: Officer | None = unless(None)

    @property
    def about(self) -> str:
        return self.borrowing


class Repay(Direct, repeatable=False):
    """Book a repayment of a borrowing, in whole or in part."""

    books = "borrowing"
    kind: Literal["repay"] = "repay"
    borrowing: Id
    amount: PositiveAmount
    reference: Text = ""


class ChargeBorrowing(Proposable, repeatable=False):
    """Charge a borrowing as a loss, on its thirtieth day or sooner.

    A default's borrowing must be charged before the cooling-off period ends, if members are to bear it. Fill in
    `house` only if the house elects to pay for this loss.
    """

    noun = "borrowing-charge"
    kind: Literal["charge-borrowing"] = "charge-borrowing"
    borrowing: Id
    house: Election | None = unless(None)

    @property
    def about(self) -> str:
        return self.borrowing


class Reverse(Proposable, repeatable=False):
    """Put a journal entry right with its opposite."""

    noun = "reversal"
    kind: Literal["reverse"] = "reverse"
    entry: Count
    reason: Reason

    @property
    def about(self) -> str:
        return str(self.entry)


class ChangeCalendar(Proposable, repeatable=True):
    """Make a date a business day, or no business day, for deadlines set from now on."""

    noun = "calendar"
    kind: Literal["change-calendar"] = "change-calendar"
    day: date
    business_day: bool

    @property
    def about(self) -> str:
        return str(self.day)


class MoveClock(Direct, repeatable=False):
    """Move a drill's clock forward. Its timers fall due in order."""

    kind: Literal["move-clock"] = "move-clock"
    to: Instant


class Retire(Direct, repeatable=False):
    """Close a drill's workflows for good. With `abandon`, it need not be finished."""

    kind: Literal["retire"] = "retire"
    abandon: bool = False
