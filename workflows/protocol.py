"""The names and arguments by which the workflows are started and reached. All of it is public."""

from temporalio.common import SearchAttributeKey

from activities.protocol import INSTRUCT as INSTRUCT
from activities.protocol import RUN_EVENTS as RUN_EVENTS
from activities.protocol import Run as Run
from rulebook.procedure.addresses import auction_workflow as auction_workflow
from rulebook.procedure.addresses import default_workflow as default_workflow
from rulebook.procedure.addresses import fund_workflow as fund_workflow
from rulebook.procedure.addresses import margin_call_workflow as margin_call_workflow
from rulebook.procedure.addresses import period_workflow as period_workflow
from workflows.attribute_names import ATTRIBUTE_NAMES

SEARCH_ATTRIBUTES = tuple(map(SearchAttributeKey.for_keyword, ATTRIBUTE_NAMES))
FUND, MEMBER, PHASE = SEARCH_ATTRIBUTES


def task_queue(records_id: str) -> str:
    """Each records database has its own queue, so that no worker can write a fund's records to the wrong one."""
    return f"backstop-{records_id}"
