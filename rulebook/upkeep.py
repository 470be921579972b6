"""Instructions that keep a fund up between defaults: its size, its members, their deposits and margin calls.

These are public messages: add fields with defaults, change none.
"""

from typing import Annotated, Literal

from pydantic import Field

from rulebook.house import unless
from rulebook.instructions import Count, Direct, Minutes, Proposable, ReceivedAt, Reference, ValueDate, hint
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


class Resize(Proposable, repeatable=False, needs="treasury"):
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


class RaiseTemporarily(Proposable, repeatable=False, needs="treasury"):
    """Propose a temporary increase of the size or the cash.

    The size is raised under Rule 1001(d), and the cash requirement under Rule 1002(a)(i). More cash raises the minimum
    size, and a smaller fund rises to it. Give `facilities` if they have changed or were never given.
    """

    noun = "raise"
    kind: Literal["raise-temporarily"] = "raise-temporarily"
    of: Annotated[Increased, hint("What to raise.")]
    amount: PositiveAmount
    authority: Annotated[Authority, hint("Who decided on it.")]
    reason: Reason
    facilities: Annotated[
        Amount | None, hint("The committed liquidity facilities, for the minimum size. By default, the last given.")
    ] = unless(None)


class ReviewIncrease(Proposable, repeatable=False, needs="treasury"):
    """Propose to keep or end a temporary increase.

    One that is kept stays while the rules are changed.
    """

    noun = "review"
    kind: Literal["review-increase"] = "review-increase"
    increase: Count
    keep: Annotated[bool, hint("What the Risk Committee found.")]
    reason: Reason

    @property
    def about(self) -> str:
        return str(self.increase)


class Adjust(Proposable, repeatable=True, needs="treasury"):
    """Propose an adjustment to one contribution (Rule 1004).

    It raises or lowers what the member is required to contribute.
    """

    noun = "adjustment"
    kind: Literal["adjust"] = "adjust"
    member: Id
    amount: Annotated[Money, hint("Positive or negative. It replaces any earlier one; 0 removes it.")]
    reason: Reason

    @property
    def about(self) -> str:
        return self.member


class Admit(Proposable, repeatable=False, needs="treasury"):
    """Propose a new member. Its initial contribution is then called."""

    noun = "admission"
    kind: Literal["admit"] = "admit"
    member: Id
    name: Text = ""
    initial_contribution: Annotated[
        Amount | None, hint("Its initial contribution, if above Rule 1002(d)'s minimum.")
    ] = None
    initial_until: Annotated[Day | None, hint("The initial contribution's last day, if it ends early.")] = None
    affiliate_of: Annotated[Id | None, hint("For a futures-only affiliate.")] = None
    otc_risk_margin: Annotated[Amount, hint("If it clears OTC options.")] = ZERO
    otc: Annotated[bool, hint("An OTC member, even with no risk margin yet.")] = unless(False)
    board_terms: Annotated[Text, hint("For a former member: where the Board's terms are on record.")] = ""
    lei: Annotated[Text, hint("Its Legal Entity Identifier.")] = unless("")

    @property
    def about(self) -> str:
        return self.member


class LeaveBeforeChange(Proposable, repeatable=False, needs="treasury"):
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


class Revalue(Proposable, repeatable=False, needs="treasury"):
    """All that each of these members holds apart from cash, which is listed only if securities replace some."""

    noun = "revaluation"
    kind: Literal["revalue"] = "revalue"
    holdings: Annotated[tuple[Holding, ...], Field(min_length=1, max_length=MOST_HOLDINGS)]


class CreditInterest(Proposable, repeatable=False, needs="treasury"):
    """Each day's interest at the Federal Reserve, and each member's cash from each date on."""

    noun = "interest"
    kind: Literal["credit-interest"] = "credit-interest"
    earned: Annotated[dict[Day, Amount], Field(min_length=1, max_length=366)]
    cash: Annotated[dict[Day, dict[Id, Amount]], Field(min_length=1, max_length=366)]
    undocumented: tuple[Id, ...] = ()


class WithdrawSurplus(Proposable, repeatable=False, needs="treasury"):
    """Propose a member's withdrawal of a surplus (Rule 1008).

    A surplus is what it holds above its requirement. Assets other than cash are taken at the value that they count for.
    """

    noun = "withdrawal"
    kind: Literal["withdraw-surplus"] = "withdraw-surplus"
    member: Id
    amount: PositiveAmount
    form: Form = "cash"

    @property
    def about(self) -> str:
        return self.member


class IssueMarginCall(Direct, repeatable=False, needs="treasury"):
    """Call a member for margin or a deposit, due in an hour.

    If the call is missed, the member's suspension is proposed in your name, and waits for a second person.
    """

    kind: Literal["issue-margin-call"] = "issue-margin-call"
    member: Id
    amount: PositiveAmount
    nature: Annotated[CallNature, hint("OCC Rule 609, or NSCC Procedure XV.")] = "intraday-margin"
    in_cash: Annotated[bool, hint("It is cash, so it is due before Fedwire closes.")] = False
    minutes: Annotated[Minutes | None, hint("The time allowed, in place of one hour.")] = None
    reason: Text = ""


class PayMarginCall(Direct, repeatable=False, needs="treasury"):
    """Record a payment on a margin call, in whole or in part.

    It counts from when it reached the bank. If you do not say, it counts from when Temporal receives this.
    """

    books = "margin-payment"
    kind: Literal["pay-margin-call"] = "pay-margin-call"
    call: Count
    amount: PositiveAmount
    reference: Reference = ""
    value_date: ValueDate = unless(None)
    received_at: ReceivedAt = unless(None)


class CancelMarginCall(Proposable, repeatable=False, needs="treasury"):
    """Propose to cancel a margin call.

    Its deadline still applies until that is approved.
    """

    noun = "cancellation"
    kind: Literal["cancel-margin-call"] = "cancel-margin-call"
    call: Count
    reason: Reason

    @property
    def about(self) -> str:
        return str(self.call)


class SetPayTo(Proposable, repeatable=True, needs="treasury"):
    """Propose the bank account that calls tell members to pay to.

    Write it as members need it. Every member is told of the change.
    """

    noun = "pay-to"
    kind: Literal["set-pay-to"] = "set-pay-to"
    account: Annotated[Reason, Field(max_length=300), hint("The bank, its routing number and the account.")]
    margin_account: Annotated[Text, Field(max_length=300), hint("If margin calls are paid elsewhere.")] = ""

    @property
    def about(self) -> str:
        return "account"
