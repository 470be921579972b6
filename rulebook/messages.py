"""How an instruction travels: who sent it, its business key, and the receipt that it gets."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from rulebook import banking as b
from rulebook import closeout as c
from rulebook import estate as e
from rulebook import granting as g
from rulebook import instructions as i
from rulebook import last_resorts as r
from rulebook import own_funds as o
from rulebook import settling as s
from rulebook import upkeep as u
from rulebook.bank_layouts import SaveBankLayout
from rulebook.facts import Words, fact
from rulebook.house import unless
from rulebook.model import Frozen, Instant, Key, digest, digest_of_json
from rulebook.publishing import PublishSweep
from rulebook.signers import ChangeSigners, Signature

Instruction = Annotated[
    i.ReportDefault
    | i.Advise
    | i.AnswerAdvice
    | i.DecideAuction
    | i.SubmitBids
    | i.AmendAuction
    | i.ProposeOutcome
    | i.Approve
    | i.Reject
    | i.RecordMargin
    | i.ElectHouseMoney
    | i.RecordLoss
    | i.RecordOtherLoss
    | i.RecordPayment
    | i.RecordRecovery
    | i.ReleaseHeld
    | i.GiveNotice
    | i.RecordPositions
    | i.Refund
    | i.Borrow
    | i.Repay
    | i.ChargeBorrowing
    | i.Reverse
    | i.ChangeCalendar
    | ChangeSigners
    | i.MoveClock
    | i.Retire
    | g.SetPermissions
    | g.RequireSecondPerson
    | o.SetOwnFunds
    | o.RefillOwnFunds
    | c.RecordAccounts
    | c.OfferAccounts
    | c.AnswerOffer
    | c.WithdrawOffer
    | c.PortAccounts
    | c.ExtendPorting
    | c.RecordCost
    | c.RecordHedge
    | c.RecordMarks
    | c.ReturnSurplus
    | e.ReturnEstate
    | e.RecordTold
    | e.RecordLei
    | r.InviteOffers
    | r.OfferPayment
    | r.AcceptOffers
    | r.RecordVoluntaryPayments
    | r.PayOpenLoss
    | r.HaircutGains
    | r.AnnounceTearUp
    | r.Volunteer
    | r.TearUp
    | s.ConfirmSettlement
    | s.RecordSettlement
    | s.DeclareFailure
    | u.Resize
    | u.RaiseTemporarily
    | u.ReviewIncrease
    | u.Adjust
    | u.Admit
    | u.LeaveBeforeChange
    | u.Revalue
    | u.CreditInterest
    | u.WithdrawSurplus
    | u.IssueMarginCall
    | u.PayMarginCall
    | u.SetPayTo
    | b.SetBankDetails
    | b.SetHouseBank
    | b.ReleaseOrders
    | b.ReleaseDebits
    | b.SettleOrder
    | b.ReturnOrder
    | PublishSweep
    | SaveBankLayout
    | u.CancelMarginCall,
    Field(discriminator="kind"),
]
INSTRUCTIONS: tuple[type[i.Act], ...] = get_args(get_args(Instruction)[0])
MEMBER_KINDS = frozenset(
    {"submit-bids", "advise", "give-notice", "answer-offer", "offer-payment", "volunteer", "confirm-settlement"}
)
"""The instructions that a member may send, and only about itself."""
Status = Literal["accepted", "refused", "repeated", "failed"]
"""A refusal is the rules' answer. `failed` is no answer at all: a bug in Backstop stopped the instruction."""


def content_digest(instruction: Instruction) -> str:
    """Defaults are left out, so that a field added later does not change an earlier instruction's digest."""
    return digest([instruction.kind, instruction.model_dump(mode="json", exclude_defaults=True)])


def fingerprint(instruction: Instruction) -> str:
    """What was worked out from the open book is left out, since it may have changed when the sender tries again."""
    stated = instruction.model_dump(mode="json", exclude_defaults=True)
    stated.pop("from_book", None)
    return digest_of_json([instruction.kind, stated])[:16]


def derived_key(instruction: Instruction) -> str:
    """The key of an instruction whose sender gives none: the same content is the same act."""
    return f"{instruction.kind}:{fingerprint(instruction)}"


def is_derived(key: str) -> bool:
    return re.fullmatch(r"[a-z-]+:[0-9a-f]{16}", key) is not None


class Message(Frozen):
    """`id` names one sending, so that its sender finds its receipt. `key` names the business act, done once."""

    id: Key
    key: Key
    by: Key
    instruction: Instruction
    signature: Signature | None = unless(None)


class Receipt(Frozen):
    """The recorded answer to a message. `member` is the member that it concerns, and `case` the default."""

    id: str
    key: str
    by: str
    at: Instant
    kind: str
    instruction: dict[str, Any]
    status: Status
    answer: Words = Field(alias="text")
    cautions: tuple[Words, ...] = Field((), alias="warnings")
    member: str | None = None
    case: str | None = None
    proposal: str | None = None
    figures: str | None = None
    entry: int | None = None
    signature: Signature | None = unless(None)

    @property
    def text(self) -> str:
        return str(self.answer)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(map(str, self.cautions))

    @property
    def taken(self) -> bool:
        return self.status in ("accepted", "repeated")

    def is_for(self, instruction: Instruction) -> bool:
        if self.kind != instruction.kind:
            return False
        sent = type(instruction).model_validate(self.instruction)
        return all(value == getattr(sent, name) for name, value in instruction if name != "from_book")


def receipt(message: Message, at: datetime, status: Status, answer: Words, **more: Any) -> Receipt:
    instruction = message.instruction
    about = {"member": vars(instruction).get("member"), "case": case_of(instruction)}
    return Receipt(
        id=message.id,
        key=message.key,
        by=message.by,
        at=at,
        kind=instruction.kind,
        instruction=instruction.model_dump(mode="json"),
        status=status,
        answer=answer,
        signature=message.signature,
        **about | more,
    )


def case_of(instruction: Instruction) -> str | None:
    if isinstance(instruction, i.ReportDefault):
        return instruction.member
    fields = vars(instruction)  # asking a model for a field that it lacks is slow
    return fields.get("default") or fields.get("case")


def answer_if_seen(message: Message, keys: Mapping[str, str], at: datetime) -> Receipt | None:
    """Only an accepted instruction uses up its key, so one that was refused can be sent again later."""
    if message.key not in keys:
        return None
    # The first release did not mark a bid that the house entered, so the same bids may have been sent unmarked.
    sent = message.instruction
    if keys[message.key] in map(fingerprint, (sent, sent.but(phoned_in=False) if sent.kind == "submit-bids" else sent)):
        return receipt(message, at, "repeated", fact("repeated"))
    return receipt(message, at, "refused", fact("key-reused", key=message.key))
