"""Every workflow, for workers to run and audits to replay."""

from workflows.first_release.either import Auction, CoolingOff, Default, Fund, MarginCall
from workflows.porting import PortingWorkflow
from workflows.webhook import WebhookWorkflow

WORKFLOWS: list[type] = [Fund, Default, Auction, CoolingOff, MarginCall, PortingWorkflow]
"""The first five are the workflows of this folder, extended so that they also run the first release's histories."""
DELIVERIES: list[type] = [WebhookWorkflow]
"""These run on a queue of their own and belong to no fund's tree, so audits leave them out."""
