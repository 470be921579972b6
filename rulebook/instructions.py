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
from rulebook.occ.book_sources import Remarked, RestNav
from rulebook.occ.borrowing import Officer, Purpose
from rulebook.occ.committee import Topic
from rulebook.occ.parameters import LONGEST_WINDOW_MINUTES, Clause

MOST_PORTFOLIOS = 50
Minutes = Annotated[int, Field(ge=1, le=LONGEST_WINDOW_MINUTES)]
Count = Annotated[int, Field(ge=1, le=10**9)]
Sha256 = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")]
Source = Literal["current-earnings", "retained-earnings"]
Addressee = Literal["fund", "default", "auction"]
Permission = Literal["run-default", "approve", "treasury", "administer", "audit"]
Need = Permission | Literal["operator"]
"""An operator has every permission."""


def hint(text: str) -> Any:
    """What a field is for, as its command, its form and the API all say it. It changes nothing that is stored."""
    return Field(description=text)


Reference = Annotated[Text, hint("The bank's reference, by which a wire is booked only once.")]
ValueDate = Annotated[date | None, hint("The day on which the bank moved the money.")]
ReceivedAt = Annotated[Instant | None, hint("When it reached the bank, if the bank gives a time.")]
OwnAccount = Annotated[Id | None, hint("The account that it belongs to. By default, the firm's.")]
FROM_BOOK = hint("Leave this out. Backstop works it out from the defaulter's open book.")
BorrowingName = Annotated[Id, hint("Your name for the borrowing.")]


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
    Its sender `needs` a permission. If its class names none, only an operator may send it.

    An instruction's docstring is read by operators. Its first sentence is its line on the desk's Instruct page and in
    the list of commands, which has room for about 60 characters. The whole of it heads its form and its command's help,
    and describes it in the API. A field that needs explaining has a `hint`.
    """

    repeatable: ClassVar[bool]
    goes_to: ClassVar[Addressee]
    needs: ClassVar[Need]

    def __init_subclass__(
        cls, *, repeatable: bool, goes_to: Addressee = "fund", needs: Need = "operator", **more: Any
    ) -> None:
        super().__init_subclass__(**more)
        cls.repeatable, cls.goes_to, cls.needs = repeatable, goes_to, needs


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


class ReportDefault(Proposable, repeatable=False, needs="run-default"):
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


class Advise(Direct, repeatable=False, goes_to="default", needs="run-default"):
    """Record a committee seat's recommendation.

    This is for advice that the seat gave outside the portal.
    """

    kind: Literal["advise"] = "advise"
    default: Id
    member: Annotated[Id, hint("The member that gives the advice.")]
    topic: Topic = "auction"
    text: Annotated[Reason, hint("The recommendation.")]


class AnswerAdvice(Direct, repeatable=False, goes_to="default", needs="run-default"):
    """Accept or reject recommendations.

    This is management's answer to the committee.
    """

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


class DecideAuction(Direct, repeatable=False, goes_to="default", needs="run-default"):
    """Hold an auction of each portfolio or, with none, no auction. `cut_short` is why silent seats get no more time."""

    kind: Literal["decide-auction"] = "decide-auction"
    default: Id
    portfolios: Annotated[tuple[Portfolio, ...], Field(max_length=MOST_PORTFOLIOS)] = ()
    minutes: Minutes | None = None
    cut_short: Text = ""


class SubmitBids(Direct, repeatable=True, goes_to="auction", needs="run-default"):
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


class AmendAuction(Direct, repeatable=True, goes_to="auction", needs="run-default"):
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
    from_book: Annotated[Remarked | None, FROM_BOOK] = unless(None)

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.cancel == (self.nav is not None or self.extend_minutes is not None):
            raise ValueError("give a NAV, more minutes or both, or else cancel the auction")
        return self


class ProposeOutcome(Direct, repeatable=False, goes_to="auction", needs="run-default"):
    """Propose a closed round's outcome: the Clearing Price, or `accept_price` under the second-auction option.

    What stays unsold is offered again for `minutes`, unless `close_out_cost` says what it cost to close out otherwise.
    With `after_settlement`, the next round waits for the winners so far, so that a failed share can join it.
    """

    kind: Literal["propose-outcome"] = "propose-outcome"
    default: Id
    portfolio: Id
    round: Count
    accept_price: Money | None = None
    reason: Text = ""
    minutes: Minutes | None = None
    close_out_cost: Money | None = None
    after_settlement: bool = unless(False)
    from_book: Annotated[RestNav | None, FROM_BOOK] = unless(None)


class Approve(Direct, repeatable=False, needs="approve"):
    """Approve another person's proposal. `figures` is the fingerprint of the figures that the approver saw."""

    kind: Literal["approve"] = "approve"
    proposal: Key
    figures: Id


class Reject(Direct, repeatable=False, needs="approve"):
    """Reject a proposal, or withdraw your own."""

    kind: Literal["reject"] = "reject"
    proposal: Key
    reason: Reason


class RecordMargin(Direct, repeatable=False, needs="treasury"):
    """Add to a defaulter's margin and other funds.

    They meet its loss first. Use this too if the defaulter pays some of the deficiency that was demanded of it.
    """

    books = "margin"
    kind: Literal["record-margin"] = "record-margin"
    default: Id
    amount: PositiveAmount
    reason: Text = ""
    reference: Reference = Field("", exclude_if=lambda reference: not reference)


class Election(Frozen):
    """The house's own money under Rule 1006(e). Current earnings that are given stand until others are."""

    amount: Annotated[Amount, hint("The most that the house pays, over all of the case's losses.")]
    source: Source = "retained-earnings"
    stockholder_approval: Annotated[Reason, hint("Where the stockholders' unanimous approval is on record.")]
    current_earnings: Annotated[
        Amount | None, hint("This year's current earnings, before the fund's own charges to them.")
    ] = unless(None)


class ElectHouseMoney(Proposable, repeatable=True, needs="run-default"):
    """Propose that the clearing house pays, up to an amount.

    It pays before members are charged (Rule 1006(e)). To charge current earnings, give the year's figure. A borrowing
    or a loss that has no defaulter can be named in place of the defaulter.
    """

    noun = "election"
    kind: Literal["elect-house-money"] = "elect-house-money"
    default: Id
    election: Election

    @property
    def about(self) -> str:
        return self.default


class RecordLoss(Proposable, repeatable=False, needs="run-default"):
    """Record a loss, and propose its charge.

    The first loss is the amount, with the booked hedges and costs, less the auctions' proceeds. A later loss is borne
    by what is left of each layer of the waterfall.
    """

    noun = "charge"
    kind: Literal["record-loss"] = "record-loss"
    default: Id
    amount: Annotated[Money, hint("Losses and expenses, apart from auctions and booked costs.")] = ZERO
    nature: Literal["close-out", "cross-guaranty-payment", "cross-guaranty-refund", "receipt-failed"] = "close-out"
    expected_receipt: Annotated[Amount, hint("A cross-guaranty receipt that you expect. It lowers the charge.")] = ZERO
    reason: Text = ""
    account: OwnAccount = unless(None)

    @property
    def about(self) -> str:
        return self.default


class RecordOtherLoss(Proposable, repeatable=False, needs="run-default"):
    """Propose a charge for a bank's failure or a tear-up.

    Such a loss has no defaulter. It is the failure of a bank or a clearing organisation, or compensation for a tear-up.
    """

    noun = "charge"
    kind: Literal["record-other-loss"] = "record-other-loss"
    case: Annotated[Id, hint("Your name for the event.")]
    nature: Literal["bank-failure", "tear-up"]
    amount: PositiveAmount
    reason: Reason
    house: Election | None = None

    @property
    def about(self) -> str:
        return self.case


class RecordPayment(Direct, repeatable=False, needs="treasury"):
    """Record a member's payment into the fund.

    It pays the member's earliest calls first. Anything left over stays on deposit as a surplus. One member, amount and
    reference are booked only once. A payment that reached the bank in time was paid in time, whenever it is recorded.
    """

    books = "payment"
    kind: Literal["record-payment"] = "record-payment"
    member: Id
    amount: PositiveAmount
    reference: Reference = ""
    value_date: ValueDate = unless(None)
    received_at: ReceivedAt = unless(None)
    debit: Annotated[Id | None, hint("The direct debit that collected it, such as DEBIT-9-1.")] = unless(None)


class RecordRecovery(Proposable, repeatable=False, needs="treasury"):
    """Propose a net recovery or a cross-guaranty receipt.

    It is shared out among those who bore the loss.
    """

    noun = "recovery"
    kind: Literal["record-recovery"] = "record-recovery"
    case: Annotated[Id, hint("The defaulter's id, or another loss's name.")]
    amount: PositiveAmount
    cross_guaranty: Annotated[bool, hint("The money came from another clearing house.")] = False
    account: Annotated[Id | None, hint("A restricted account keeps what is more than its shortfall.")] = unless(None)
    failed_winner: Annotated[Id | None, hint("The failed winner that pays this on the house's claim.")] = unless(None)
    reason: Text = ""
    reference: Reference = Field("", exclude_if=lambda reference: not reference)


class ReleaseHeld(Proposable, repeatable=False, needs="treasury"):
    """Propose to release a recovery held against a member's debt."""

    noun = "release"
    kind: Literal["release-held"] = "release-held"
    member: Id
    amount: PositiveAmount
    to: Annotated[
        Literal["member", "deposit", "default"],
        hint("Pay it to the member, or set it against its calls or its own default."),
    ]


class GiveNotice(Direct, repeatable=True, needs="run-default"):
    """Record a member's notice of termination.

    The member means to leave at the end of the cooling-off period (Rule 1006(h)(C)).
    """

    kind: Literal["give-notice"] = "give-notice"
    member: Id


class RecordPositions(Direct, repeatable=True, needs="run-default"):
    """Record that a member under notice has closed out, or has opened a position, which voids its notice."""

    kind: Literal["record-positions"] = "record-positions"
    member: Id
    event: Literal["closed-out", "opened-position"]


class Refund(Proposable, repeatable=True, needs="treasury"):
    """Propose to refund the balance of a member that has left.

    The approval names the defaults and borrowings that are still open from the time of its membership (Rule 1009).
    """

    noun = "refund"
    kind: Literal["refund"] = "refund"
    member: Id
    deductions: Annotated[Amount, hint("Unpaid fees and the like, which go to the house.")] = ZERO
    hold_back: Annotated[
        Amount, hint("Keep this much on deposit until a later refund, against what is still open.")
    ] = unless(ZERO)

    @property
    def about(self) -> str:
        return self.member


class Borrow(Proposable, repeatable=False, needs="treasury"):
    """Propose a borrowing against the fund (Rule 1006(f)).

    Its 30 days run from the approval.
    """

    noun = "borrowing"
    kind: Literal["borrow"] = "borrow"
    borrowing: BorrowingName
    amount: PositiveAmount
    purpose: Purpose
    assets: Annotated[
        PositiveAmount | None, hint("The fund's assets that support it. By default, the amount borrowed.")
    ] = None
    default: Annotated[Id | None, hint("The member whose default it is for.")] = None
    authority: Annotated[Officer | None, hint("The officer who decided on it (Rule 1006(f)).")] = unless(None)

    @property
    def about(self) -> str:
        return self.borrowing


class Repay(Direct, repeatable=False, needs="treasury"):
    """Record a repayment of a borrowing, in whole or in part."""

    books = "borrowing"
    kind: Literal["repay"] = "repay"
    borrowing: BorrowingName
    amount: PositiveAmount
    reference: Reference = ""


class ChargeBorrowing(Proposable, repeatable=False, needs="run-default"):
    """Propose to charge a borrowing as a loss.

    Use this before its 30th day, or after an earlier proposal was rejected. If members are to bear a default's
    borrowing, its charge must be approved before the cooling-off period ends. Give `house` only if the house elects to
    pay for this loss.
    """

    noun = "borrowing-charge"
    kind: Literal["charge-borrowing"] = "charge-borrowing"
    borrowing: BorrowingName
    house: Election | None = unless(None)

    @property
    def about(self) -> str:
        return self.borrowing


class Reverse(Proposable, repeatable=False, needs="treasury"):
    """Propose the reversal of a wrong journal entry.

    The entry is put right with its opposite.
    """

    noun = "reversal"
    kind: Literal["reverse"] = "reverse"
    entry: Count
    reason: Reason

    @property
    def about(self) -> str:
        return str(self.entry)


class ChangeCalendar(Proposable, repeatable=True, needs="administer"):
    """Propose to add or remove a business day.

    It counts for deadlines that are set from now on.
    """

    noun = "calendar"
    kind: Literal["change-calendar"] = "change-calendar"
    day: date
    business_day: bool

    @property
    def about(self) -> str:
        return str(self.day)


class MoveClock(Direct, repeatable=False, needs="run-default"):
    """Move a drill's clock forward. Its timers fall due in order."""

    kind: Literal["move-clock"] = "move-clock"
    to: Instant


class Retire(Direct, repeatable=False, needs="administer"):
    """Close a finished drill's workflows for good.

    Its records and its audit bundle stay, and can be read by naming the fund. It leaves the lists of funds. A live fund
    cannot be retired.
    """

    kind: Literal["retire"] = "retire"
    abandon: Annotated[bool, hint("Retire it though a default is open.")] = False
