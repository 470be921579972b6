"""The rulebook's calculations as activities, so that their inputs and results stand in the history.

Each is pure. An audit runs it again on its recorded input, and must get its recorded result.
"""

from collections.abc import Callable
from typing import Any

from temporalio import activity
from temporalio.exceptions import ApplicationError

from rulebook.facts import RuleError
from rulebook.fund import step
from rulebook.model import Frozen, Instant
from rulebook.notices import Circular
from rulebook.occ.auction import Clearing
from rulebook.occ.priority import Settlement
from rulebook.procedure import rounds

RULE_ERROR = "RuleError"


class OpeningRequest(Frozen):
    opening: step.Opening
    at: Instant


@activity.defn
def open_fund(request: OpeningRequest) -> step.Result:
    return step.open_fund(request.opening, request.at)


@activity.defn
def take_turn(turn: step.Turn) -> step.Result:
    return step.take_turn(turn)


@activity.defn
def state_terms(request: rounds.TermsRequest) -> Circular:
    return rounds.state_terms(request)


@activity.defn
def clear_round(request: rounds.ClearingRequest) -> Clearing:
    return rounds.clear_round(request)


@activity.defn
def work_out_decision(request: rounds.DecisionRequest) -> rounds.Verdict:
    try:
        return rounds.work_out_decision(request)
    except RuleError as error:
        raise ApplicationError(str(error), type=RULE_ERROR, non_retryable=True) from None


@activity.defn
def settle_auction(request: rounds.SettlementRequest) -> Settlement:
    return rounds.settle_auction(request)


CALCULATIONS: tuple[Callable[[Any], Any], ...] = (
    open_fund,
    take_turn,
    state_terms,
    clear_round,
    work_out_decision,
    settle_auction,
)
