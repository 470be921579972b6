"""Every workflow, for workers to run and audits to replay."""

from workflows.auction import AuctionWorkflow
from workflows.cooling_off import CoolingOffWorkflow
from workflows.default import DefaultWorkflow
from workflows.fund import FundWorkflow

WORKFLOWS: list[type] = [FundWorkflow, DefaultWorkflow, AuctionWorkflow, CoolingOffWorkflow]
