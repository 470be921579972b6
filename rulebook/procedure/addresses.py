"""The ids of a fund's workflows, and which of them an instruction is for."""

from typing import Literal

from rulebook.messages import Instruction, case_of
from rulebook.procedure.auction import auction_addressed, path_part

Kind = Literal["Fund", "Default", "Auction", "CoolingOff", "MarginCall", "Porting"]


def fund_workflow(fund: str) -> str:
    return f"{fund}/fund"


def default_workflow(fund: str, member: str, attempt: int = 1) -> str:
    return f"{fund}/default/{path_part(member)}" + (f"/report-{attempt}" if attempt > 1 else "")


def auction_workflow(fund: str, member: str, portfolio: str) -> str:
    return f"{default_workflow(fund, member)}/auction/{path_part(portfolio)}"


def porting_workflow(fund: str, member: str) -> str:
    return f"{default_workflow(fund, member)}/porting"


def period_workflow(fund: str, period: str) -> str:
    return f"{fund}/cooling-off/{period}"


def margin_call_workflow(fund: str, member: str, number: int, reopened: int = 0) -> str:
    return f"{fund}/margin-call/{path_part(member)}/{number}" + (f"/reopened-{reopened}" if reopened else "")


def address(fund: str, instruction: Instruction, attempt: int = 1) -> str:
    """`attempt` counts the reports of the default that it concerns."""
    if auction := auction_addressed(instruction):
        return auction_workflow(fund, *auction)
    if instruction.goes_to == "default":
        return default_workflow(fund, case_of(instruction) or "", attempt)
    return fund_workflow(fund)
