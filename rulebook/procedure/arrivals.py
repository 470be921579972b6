"""What can reach a workflow: messages from outside, and memos from the fund's other workflows."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from pydantic import TypeAdapter, ValidationError

from rulebook.facts import Fact, fact
from rulebook.fund.account_state import OnOffer
from rulebook.fund.defaults import Conclusion, Sale
from rulebook.fund.resales import Resale
from rulebook.fund.settlement_state import Declared, Won
from rulebook.house import unless
from rulebook.messages import Receipt
from rulebook.model import Frozen, Instant, Key
from rulebook.occ.priority import Stake
from rulebook.permissions import Controls
from rulebook.procedure.addresses import Kind
from rulebook.procedure.auction import Auction
from rulebook.procedure.default import Default
from rulebook.procedure.margin_call import CallMemo
from rulebook.procedure.memos import Alarm, DefaultMemo, PeriodMemo
from rulebook.procedure.porting import AccountsMemo, PortingMemo
from rulebook.signers import Roster

Hindrance = Literal["unattended", "slow", "locked", "unwritable", "unstored", "keyless"]
"""A trouble whose cause lies outside the workflow, so that a new run would not help."""
Trouble = Literal[
    "terminated", "failed", "missing", "stuck", "paused", Hindrance, "temporal-behind", "records-behind", "edited"
]
_KEY: TypeAdapter[str] = TypeAdapter(Key)


class Resumption(Frozen):
    """`backstop resume` brought this workflow back. `since` is the real time at which it stopped, if that is known."""

    by: Key
    trouble: Trouble
    since: Instant | None = None


class Retirement(Frozen):
    """The drill is over, and its workflows close wherever they stand."""

    retired_at: Instant


class AuctionOrder(Frozen):
    """An auction as it opens. `report_to` is its default's workflow."""

    auction: Auction
    report_to: str
    controls: Controls | None = unless(None)


class Cancellation(Frozen):
    """An auction was cancelled. `sale` is what its earlier rounds sold, if they sold anything."""

    cancelled: str
    sale: Sale | None = None


class Milestone(Frozen):
    """Something that another workflow has done for a default, and that belongs on the default's own timeline.

    It is `of` one of the things that the default's procedure can record, such as a loss or a last resort.
    """

    of: str
    what: Fact


class Milestones(Frozen):
    """They travel with whatever else there is to say, so that the default reads one memo."""

    reached: tuple[Milestone, ...]
    then: DefaultMemo | Sale | None = None


class AuctionMemo(Frozen):
    """What an auction tells the fund: who has `won` a round and, after a failure, a new `stake` or how it has ended.

    Its default may have closed by then, so the fund passes on the milestones that it has `reached`.
    """

    auction_of: str
    won: Won | None = None
    stake: Stake | None = None
    resale: Resale | None = None
    reached: tuple[Milestone, ...] = ()


class SettlementMemo(Frozen):
    """What the fund tells an auction: the rounds that are `finished` settling, and any failure that is newly declared.

    `settled` is the row for rounds whose last winner has just settled. From a failure until the auction ends again,
    `members` brings the clock and the members. Those and the `signers` otherwise come from the default.
    """

    at: Instant
    finished: tuple[int, ...]
    settled: Fact | None = None
    declared: Declared | None = None
    members: DefaultMemo | None = None
    signers: Roster | None = None


class Child(Frozen):
    """A workflow to be started."""

    kind: Kind
    id: str
    title: Fact
    member: str | None = None


Content = (
    DefaultMemo
    | PeriodMemo
    | CallMemo
    | Sale
    | Cancellation
    | Conclusion
    | Alarm
    | Default
    | AuctionOrder
    | Retirement
    | OnOffer
    | AccountsMemo
    | PortingMemo
    | Milestones
    | Roster
    | AuctionMemo
    | SettlementMemo
)


class Memo(Frozen):
    """`at` is the real time of whatever caused it. The memo that `starts` a workflow is that workflow's first."""

    to: str
    at: Instant
    content: Content
    starts: Child | None = None


@dataclass(frozen=True)
class Arrival:
    """`at` is the real time at which Temporal received it. With no content, it only says that this time has come."""

    at: datetime
    content: object = None


@dataclass(frozen=True)
class Unreadable:
    """Something that is no message, with what could be made out of it."""

    raw: Any
    fault: str

    def refusal(self, at: datetime) -> Receipt:
        return Receipt(
            id=self.field("id"),
            key=self.field("key"),
            by=self.field("by"),
            at=at,
            kind="unreadable",
            instruction={"text": ascii(self.raw)[:2000]},
            status="refused",
            answer=fact("unreadable", fault=ascii(self.fault)[1:-1][:500]),
        )

    def field(self, name: str) -> str:
        try:
            return _KEY.validate_python(self.raw.get(name) if isinstance(self.raw, dict) else None)
        except ValidationError:
            return ""


def parsed(model: type[Frozen], raw: Any) -> Frozen | Unreadable:
    try:
        return model.model_validate(raw)
    except ValidationError as error:
        first = error.errors()[0]
        return Unreadable(raw, f"{'.'.join(map(str, first['loc']))}: {first['msg']}")
    except Exception as error:  # whatever was sent, it must not stall a workflow
        return Unreadable(raw, type(error).__name__)
