"""Every workflow, for workers to run and audits to replay."""

from workflows.auction import AuctionWorkflow
from workflows.cooling_off import CoolingOffWorkflow
from workflows.default import DefaultWorkflow
from workflows.fund import FundWorkflow
from workflows.margin_call import MarginCallWorkflow
from workflows.porting import PortingWorkflow
from workflows.webhook import WebhookWorkflow

WORKFLOWS: list[type] = [
    FundWorkflow,
    DefaultWorkflow,
    AuctionWorkflow,
    CoolingOffWorkflow,
    MarginCallWorkflow,
    PortingWorkflow,
]
DELIVERIES: list[type] = [WebhookWorkflow]
"""These run on a queue of their own and belong to no fund's tree, so audits leave them out."""
