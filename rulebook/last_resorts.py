"""Instructions about an open loss. These are public messages: add fields with defaults, change none."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from rulebook.instructions import Direct, OwnAccount, Proposable, Reference, Sha256, each_once, hint
from rulebook.model import Frozen, Id, Instant, Reason, Text
from rulebook.money import ZERO, Amount, Money, PositiveAmount
from rulebook.occ.tear_up import MOST_MEMBER_ACCOUNTS, Volunteered
from rulebook.upkeep import MOST_MEMBERS

MOST_VOLUNTEERED = 5000


def _check_once(rows: Iterable[tuple[str | None, ...]]) -> None:
    if repeated := [row for row, times in Counter(rows).items() if times > 1]:
        raise ValueError(f"{' with '.join(filter(None, repeated[0]))} is listed more than once")


class InviteOffers(Direct, repeatable=True, needs="run-default"):
    """Invite members to pay towards the open loss.

    Each member can offer an amount until the deadline. A second invitation moves the deadline, and the offers stand.
    """

    kind: Literal["invite-offers"] = "invite-offers"
    until: Annotated[Instant, hint("The deadline for offers.")]


class OfferPayment(Direct, repeatable=True, needs="run-default"):
    """Record a member's offer of a voluntary payment.

    It replaces the member's last offer, and an amount of zero withdraws that.
    """

    kind: Literal["offer-payment"] = "offer-payment"
    member: Id
    amount: Amount


class AcceptOffers(Proposable, repeatable=True, needs="run-default"):
    """Propose to accept the offers of voluntary payments.

    Every offer is accepted, apart from those that you `reject`, and the invitation ends. If they total more than the
    open losses, each is cut in proportion. Nothing counts until the money arrives.
    """

    noun = "offers"
    kind: Literal["accept-offers"] = "accept-offers"
    reject: Annotated[
        tuple[Id, ...],
        Field(max_length=MOST_MEMBERS, description="A member whose offer is rejected."),
        AfterValidator(each_once),
    ] = ()

    @property
    def about(self) -> str:
        return "fund"


class RecordVoluntaryPayments(Direct, repeatable=False, needs="treasury"):
    """Record money that has arrived for accepted offers.

    It meets the open losses, and changes no fund balance. Whatever is no longer needed is returned.
    """

    books = "voluntary-payment"
    kind: Literal["record-voluntary-payments"] = "record-voluntary-payments"
    payments: Annotated[
        dict[Id, PositiveAmount], Field(min_length=1, max_length=MOST_MEMBERS, description="What each member paid.")
    ]
    reference: Reference = ""


class PayOpenLoss(Proposable, repeatable=False, needs="run-default"):
    """Propose that the house pays what is open, or part of it.

    The payment is the house's own money for each loss that it meets, so a recovery can repay it.
    """

    noun = "house-payment"
    kind: Literal["pay-open-loss"] = "pay-open-loss"
    amount: Annotated[PositiveAmount | None, hint("The most that the house pays. By default, all that is open.")] = None
    stockholder_approval: Annotated[Reason, hint("Where the stockholders' unanimous approval is on record.")]

    @property
    def about(self) -> str:
        return "fund"


class Gain(Frozen):
    """One account's variation gain on a day. A loss is negative."""

    member: Id
    account: Id | None = None
    amount: Money


class HaircutGains(Proposable, repeatable=False, needs="run-default"):
    """Propose to haircut one day's variation gains.

    The house's rules must allow it. An account with a loss is left alone.
    """

    noun = "haircut"
    kind: Literal["haircut-gains"] = "haircut-gains"
    day: Annotated[date, hint("The day on which the gains were made.")]
    gains: Annotated[tuple[Gain, ...], Field(max_length=MOST_MEMBER_ACCOUNTS)]

    @property
    def about(self) -> str:
        return str(self.day)

    @model_validator(mode="after")
    def _each_account_once(self) -> Self:
        _check_once((gain.member, gain.account) for gain in self.gains)
        return self


class AnnounceTearUp(Direct, repeatable=True, needs="run-default"):
    """Tell members of a coming tear-up, so that they can volunteer.

    `series` is the SHA-256 of the stored series, with their prices. A second announcement moves the deadline. If it
    changes the series or the prices, members must volunteer again.
    """

    kind: Literal["announce-tear-up"] = "announce-tear-up"
    default: Id
    series: Sha256
    until: Annotated[Instant, hint("The deadline for volunteers.")]


class Volunteer(Direct, repeatable=True, needs="run-default"):
    """Record the contracts that a member volunteers for a tear-up.

    They replace the member's last list, and an empty list withdraws that. No account gives more than it holds.
    """

    books = "volunteering"
    kind: Literal["volunteer"] = "volunteer"
    default: Id
    member: Id
    contracts: Annotated[tuple[Volunteered, ...], Field(max_length=MOST_VOLUNTEERED)]

    @model_validator(mode="after")
    def _each_holding_once(self) -> Self:
        _check_once((each.series, each.account) for each in self.contracts)
        return self


class FromBook(Frozen):
    """What a tear-up takes out of the default's book, as the desk worked it out. The fund reads no positions file.

    `ended` is the stored file of those positions, and `empties` says that they are all of the account's. It is refused
    if the `book`, or what is `left_open`, no longer has this digest.
    """

    book: Sha256
    left_open: Sha256
    ended: Sha256 | None = None
    empties: bool = False


class TearUp(Proposable, repeatable=False, needs="run-default"):
    """Propose to end a defaulter's positions against opposite ones.

    Its cost is charged as a loss of the default, together with `amount`. `series` and `holdings` are the SHA-256 of
    the stored series and of the other members' stored holdings. Unless it is `forced`, only volunteers take part.
    """

    noun = "charge"
    kind: Literal["tear-up"] = "tear-up"
    default: Id
    series: Sha256
    holdings: Sha256
    forced: bool = True
    amount: Annotated[Money, hint("Other losses and expenses, apart from auctions and booked costs.")] = ZERO
    account: OwnAccount = None
    from_book: FromBook | None = None
    reason: Text = ""

    @property
    def about(self) -> str:
        return self.default
