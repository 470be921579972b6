"""Instructions that keep a fund up between defaults: its size, its members, their deposits and margin calls.

These are public messages: add fields with defaults, change none.
"""

from typing import Annotated, Literal

from pydantic import Field

from rulebook.house import unless
from rulebook.instructions import Count, Direct, Minutes, Proposable
from rulebook.model import Id, Reason, Text
from rulebook.money import ZERO, Amount, Money, PositiveAmount
from rulebook.occ.sizing.collateral import Holding
from rulebook.occ.sizing.members import Measures
from rulebook.occ.sizing.months import Day
from rulebook.occ.sizing.parameters import SizingRules
from rulebook.occ.sizing.size import Authority, Increased

MOST_MEMBERS = 5000
MOST_HOLDINGS = 5000
Form = Literal["cash", "securities", "foreign"]
CallNature = Literal["intraday-margin", "required-deposit"]


class Resize(Proposable, repeatable=False):
    """Allocate a new size, which leaves out any temporary increase. Only a rule change may bring `parameters`.

    `on` is the day that the contributions are for, if that is still ahead. `facilities` are the committed liquidity
    facilities, which set the minimum size. They stand until others are given.
    """

    noun = "resizing"
    kind: Literal["resize"] = "resize"
    cause: Literal["monthly", "intra-month", "rule-change"]
    size: PositiveAmount
    members: Annotated[tuple[Measures, ...], Field(min_length=1, max_length=MOST_MEMBERS)]
    on: Day | None = None
    phase_in_month: Annotated[int, Field(ge=0)] | None = None
    otc_risk_margins: dict[Id, Amount] = {}
    otc_members: dict[Id, bool] = unless({})
    parameters: SizingRules | None = None
    reason: Text = ""
    facilities: Amount | None = unless(None)

    @property
    def about(self) -> str:
        return "size"


class RaiseTemporarily(Proposable, repeatable=False):
    """Raise the size under Rule 1001(d), or the cash requirement under Rule 1002(a)(i), by `amount`.

    More cash raises the minimum size, and a smaller fund rises to it. Give `facilities`, the committed liquidity
    facilities, if they have changed or were never given.
    """

    noun = "raise"
    kind: Literal["raise-temporarily"] = "raise-temporarily"
    of: Increased
    amount: PositiveAmount
    authority: Authority
    reason: Reason
    facilities: Amount | None = unless(None)


class ReviewIncrease(Proposable, repeatable=False):
    """The Risk Committee's finding on a temporary increase: that it ends, or stays while the rules are changed."""

    noun = "review"
    kind: Literal["review-increase"] = "review-increase"
    increase: Count
    keep: bool
    reason: Reason

    @property
    def about(self) -> str:
        return str(self.increase)


class Adjust(Proposable, repeatable=True):
    """Raise or lower one member's required contribution (Rule 1004).

    `amount` is the whole adjustment, up or down, and replaces the member's last.
    """

    noun = "adjustment"
    kind: Literal["adjust"] = "adjust"
    member: Id
    amount: Money
    reason: Reason

    @property
    def about(self) -> str:
        return self.member


class Admit(Proposable, repeatable=False):
    """Add a member, and call its initial contribution.

    `board_terms` says where the Board's terms for a former member's return are on record. `otc` marks an OTC member
    that has no risk margin yet.
    """

    noun = "admission"
    kind: Literal["admit"] = "admit"
    member: Id
    name: Text = ""
    initial_contribution: Amount | None = None
    initial_until: Day | None = None
    affiliate_of: Id | None = None
    otc_risk_margin: Amount = ZERO
    otc: bool = unless(False)
    board_terms: Text = ""

    @property
    def about(self) -> str:
        return self.member


class LeaveBeforeChange(Proposable, repeatable=False):
    """End the membership of one that leaves to avoid a rule change's higher contribution (Rule 1002(e)).

    Give the days on which it gave written notice, and closed out or transferred everything.
    """

    noun = "leaving"
    kind: Literal["leave-before-change"] = "leave-before-change"
    member: Id
    notice: Day
    closed_out: Day

    @property
    def about(self) -> str:
        return self.member


class Revalue(Proposable, repeatable=False):
    """All that each of these members holds apart from cash, which is listed only if securities replace some."""

    noun = "revaluation"
    kind: Literal["revalue"] = "revalue"
    holdings: Annotated[tuple[Holding, ...], Field(min_length=1, max_length=MOST_HOLDINGS)]


class CreditInterest(Proposable, repeatable=False):
    """Each day's interest at the Federal Reserve, and each member's cash from each date on."""

    noun = "interest"
    kind: Literal["credit-interest"] = "credit-interest"
    earned: Annotated[dict[Day, Amount], Field(min_length=1, max_length=366)]
    cash: Annotated[dict[Day, dict[Id, Amount]], Field(min_length=1, max_length=366)]
    undocumented: tuple[Id, ...] = ()


class WithdrawSurplus(Proposable, repeatable=False):
    """Return what a member holds above its requirement (Rule 1008).

    Assets other than cash are taken at the value that they count for.
    """

    noun = "withdrawal"
    kind: Literal["withdraw-surplus"] = "withdraw-surplus"
    member: Id
    amount: PositiveAmount
    form: Form = "cash"

    @property
    def about(self) -> str:
        return self.member


class IssueMarginCall(Direct, repeatable=False):
    """Call a member for margin or a deposit, due in an hour (OCC Rule 609, NSCC Procedure XV).

    A deposit `in_cash` must also make the day's last wire.
    """

    kind: Literal["issue-margin-call"] = "issue-margin-call"
    member: Id
    amount: PositiveAmount
    nature: CallNature = "intraday-margin"
    in_cash: bool = False
    minutes: Minutes | None = None
    reason: Text = ""


class PayMarginCall(Direct, repeatable=False):
    """Book a payment on a margin call, in whole or in part. `reference` is the bank's reference for the wire."""

    books = "margin-payment"
    kind: Literal["pay-margin-call"] = "pay-margin-call"
    call: Count
    amount: PositiveAmount
    reference: Text = ""


class CancelMarginCall(Proposable, repeatable=False):
    """Withdraw a margin call. Its deadline still applies until this is approved."""

    noun = "cancellation"
    kind: Literal["cancel-margin-call"] = "cancel-margin-call"
    call: Count
    reason: Reason

    @property
    def about(self) -> str:
        return str(self.call)


class SetPayTo(Proposable, repeatable=True):
    """Set the bank account that every call tells members to pay to.

    Write `account` as members need it: the bank, its routing number and the account's number. Margin calls name
    `margin_account` instead, if there is one. Every member is told of the change.
    """

    noun = "pay-to"
    kind: Literal["set-pay-to"] = "set-pay-to"
    account: Annotated[Reason, Field(max_length=300)]
    margin_account: Annotated[Text, Field(max_length=300)] = ""

    @property
    def about(self) -> str:
        return "account"
