"""The signals and arguments of the first release's workflows."""

from typing import Any

from pydantic import Field

from activities.protocol import RUN_EVENTS
from rulebook.fund.defaults import Conclusion, Sale
from rulebook.fund.state import Fund
from rulebook.fund.step import Opening
from rulebook.model import Frozen, Instant
from rulebook.procedure.auction import Auction
from rulebook.procedure.default import Default
from rulebook.procedure.margin_call import CallMemo
from rulebook.procedure.memos import Alarm, DefaultMemo, PeriodMemo

BULLETIN = "bulletin"
SALE = "sale"
CONCLUSION = "conclusion"
WAKE = "wake"
SIGNALS = DefaultMemo | PeriodMemo | CallMemo | Sale | Conclusion | Alarm
"""What those carry."""


class Unanswered(Frozen):
    """A signal that one run received, and the next will answer."""

    signal: str
    content: dict[str, Any]
    arrived: Instant


class Memory(Frozen):
    """What a run hands to the next: business keys with their fingerprints, the count of batches recorded, and mail."""

    mail: tuple[Unanswered, ...] = ()
    keys: dict[str, str] = {}
    batches: int = 0
    run_events: int = RUN_EVENTS


class FundRun(Frozen):
    """The first run has the `opening` and later ones the `fund`. `told` is a digest of each child's last bulletin."""

    opening: Opening | None = None
    fund: Fund | None = None
    told: dict[str, str] = {}
    memory: Memory = Memory()


class DefaultRun(Frozen):
    """`sales` are its finished auctions, by portfolio."""

    default: Default
    sales: dict[str, Sale] = {}
    memory: Memory = Memory()


class AuctionRun(Frozen):
    """`report_to` is its default's workflow."""

    auction: Auction
    report_to: str
    memory: Memory = Memory()


class PeriodRun(Frozen):
    fund: str
    memo: PeriodMemo = Field(alias="news")


class CallRun(Frozen):
    fund: str
    memo: CallMemo = Field(alias="news")
