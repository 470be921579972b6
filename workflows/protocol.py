"""The names and arguments by which the workflows are started and reached. All of it is public."""

from typing import Any

from temporalio.common import SearchAttributeKey

from activities.protocol import INSTRUCT as INSTRUCT
from activities.protocol import RUN_EVENTS as RUN_EVENTS
from activities.protocol import Run as Run
from rulebook.fund.defaults import Conclusion, Sale
from rulebook.fund.state import Fund
from rulebook.fund.step import Opening
from rulebook.model import Frozen, Instant
from rulebook.procedure.addresses import auction_workflow as auction_workflow
from rulebook.procedure.addresses import default_workflow as default_workflow
from rulebook.procedure.addresses import fund_workflow as fund_workflow
from rulebook.procedure.addresses import margin_call_workflow as margin_call_workflow
from rulebook.procedure.addresses import period_workflow as period_workflow
from rulebook.procedure.auction import Auction
from rulebook.procedure.bulletins import Alarm, Bulletin, PeriodBulletin
from rulebook.procedure.default import Default
from rulebook.procedure.margin_call import CallBulletin
from workflows.attribute_names import ATTRIBUTE_NAMES

# Instructions come by the `instruct` signal, and each run's argument is a `Run`. The other signals and arguments here
# are the first release's.
BULLETIN = "bulletin"
SALE = "sale"
CONCLUSION = "conclusion"
WAKE = "wake"
SIGNALS = Bulletin | PeriodBulletin | CallBulletin | Sale | Conclusion | Alarm
"""What those carry."""

SEARCH_ATTRIBUTES = tuple(map(SearchAttributeKey.for_keyword, ATTRIBUTE_NAMES))
FUND, MEMBER, PHASE = SEARCH_ATTRIBUTES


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


def task_queue(records_id: str) -> str:
    """Each records database has its own queue, so that no worker can write a fund's records to the wrong one."""
    return f"backstop-{records_id}"
