"""The names and arguments by which the workflows are started and reached. All of it is public."""

from typing import Any

from temporalio.common import SearchAttributeKey

from rulebook.fund.defaults import Conclusion, Sale
from rulebook.fund.state import Fund
from rulebook.fund.step import Opening
from rulebook.model import Frozen, Instant
from rulebook.procedure.auction import Auction, path_part
from rulebook.procedure.bulletins import Alarm, Bulletin, PeriodBulletin
from rulebook.procedure.default import Default
from rulebook.procedure.margin_call import CallBulletin
from workflows.attribute_names import ATTRIBUTE_NAMES

INSTRUCT = "instruct"
"""The signal for people's instructions: a list of `Message`. Those below pass only between workflows."""
BULLETIN = "bulletin"
SALE = "sale"
CONCLUSION = "conclusion"
WAKE = "wake"
SIGNALS = Bulletin | PeriodBulletin | CallBulletin | Sale | Conclusion | Alarm
"""What those carry."""

SEARCH_ATTRIBUTES = tuple(map(SearchAttributeKey.for_keyword, ATTRIBUTE_NAMES))
FUND, MEMBER, PHASE = SEARCH_ATTRIBUTES

RUN_EVENTS = 4000
"""A run that has this many events continues as new."""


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
    news: PeriodBulletin


class CallRun(Frozen):
    fund: str
    news: CallBulletin


def fund_workflow(fund: str) -> str:
    return f"{fund}/fund"


def default_workflow(fund: str, member: str, attempt: int = 1) -> str:
    return f"{fund}/default/{path_part(member)}" + (f"/report-{attempt}" if attempt > 1 else "")


def auction_workflow(fund: str, member: str, portfolio: str) -> str:
    return f"{default_workflow(fund, member)}/auction/{path_part(portfolio)}"


def period_workflow(fund: str, period: str) -> str:
    return f"{fund}/cooling-off/{period}"


def margin_call_workflow(fund: str, member: str, number: int, reopened: int = 0) -> str:
    return f"{fund}/margin-call/{path_part(member)}/{number}" + (f"/reopened-{reopened}" if reopened else "")


def task_queue(records_id: str) -> str:
    """Each records database has its own queue, so that no worker can write a fund's records to the wrong one."""
    return f"backstop-{records_id}"
