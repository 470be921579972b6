"""The first release's calculations, as activities.

Each is pure. An audit runs it again on its recorded input, and must get its recorded result.
"""

from collections.abc import Callable
from typing import Any

from temporalio import activity
from temporalio.exceptions import ApplicationError

from rulebook.facts import RuleError
from rulebook.fund import step
from rulebook.instructions import Portfolio
from rulebook.model import Frozen, Instant
from rulebook.notices import NoticeSet
from rulebook.occ.auction import Clearing, clear
from rulebook.occ.parameters import AuctionRules
from rulebook.occ.priority import HeldRound, Settlement, settle
from rulebook.procedure import rounds
from workflows.first_release import turns

RULE_ERROR = "RuleError"


class OpeningRequest(Frozen):
    opening: step.Opening
    at: Instant


class SettlementRequest(Frozen):
    portfolio: Portfolio
    held: tuple[HeldRound, ...]
    rules: AuctionRules


@activity.defn
def open_fund(request: OpeningRequest) -> turns.Result:
    return turns.result_of(step.open_fund(request.opening, request.at), [], {})


@activity.defn
def take_turn(turn: turns.Turn) -> turns.Result:
    return turns.take_turn(turn)


@activity.defn
def state_terms(request: rounds.TermsRequest) -> NoticeSet:
    return rounds.state_terms(request)


@activity.defn
def clear_round(request: rounds.ClearingRequest) -> Clearing:
    return clear(request.bids, request.rules)


@activity.defn
def work_out_decision(request: rounds.DecisionRequest) -> rounds.Verdict:
    try:
        return rounds.work_out_decision(request)
    except RuleError as error:
        raise ApplicationError(str(error), type=RULE_ERROR, non_retryable=True) from None


@activity.defn
def settle_auction(request: SettlementRequest) -> Settlement:
    return settle(request.portfolio.id, request.portfolio.nav, request.held, request.rules)


CALCULATIONS: tuple[Callable[[Any], Any], ...] = (
    open_fund,
    take_turn,
    state_terms,
    clear_round,
    work_out_decision,
    settle_auction,
)
