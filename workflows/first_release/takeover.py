"""Taking over a workflow that the first release began.

That release kept a workflow's state in its history, where it could outgrow Temporal's limits. So the state is rebuilt
from what the workflow wrote to the records, and a workflow that can no longer run is taken over like any other.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any, Protocol

from pydantic import TypeAdapter

from rulebook.approval import ProposalRecord
from rulebook.clock import Clock
from rulebook.fund.state import Fund, PeriodRecord
from rulebook.fund.step import Opening
from rulebook.instructions import Approve, ProposeOutcome, Reject, Reverse, SubmitBids
from rulebook.journal import Entry
from rulebook.messages import Instruction, Receipt, fingerprint, is_derived
from rulebook.occ.auction import Bid, decide
from rulebook.procedure import addresses
from rulebook.procedure.addresses import Kind
from rulebook.procedure.arrivals import AuctionOrder, Memo
from rulebook.procedure.auction import Auction, AuctionView, Pending, auction_of_proposal, with_round
from rulebook.procedure.default import Default
from rulebook.procedure.margin_call import call_memo
from rulebook.procedure.memos import DefaultMemo, PeriodMemo, default_memo, period_memo
from rulebook.procedure.of_auction import AuctionProcedure, AuctionState, sale_of
from rulebook.procedure.of_default import DefaultProcedure, DefaultState
from rulebook.procedure.of_fund import FundProcedure, FundState
from rulebook.procedure.rounds import Round
from rulebook.procedure.stepping import PROCEDURES, Inheritance

_INSTRUCTION: TypeAdapter[Instruction] = TypeAdapter(Instruction)
_Taken = list[tuple[Receipt, Instruction]]


class Written(Protocol):
    """What the first release wrote. The records answer from their tables, and the audit from the histories."""

    def fund(self, fund: str) -> Fund | None: ...
    def periods(self, fund: str) -> list[PeriodRecord]: ...
    def proposals(self, fund: str) -> list[ProposalRecord]: ...
    def defaults(self, fund: str) -> list[Default]: ...
    def auctions(self, fund: str, default: str | None = None) -> list[AuctionView]: ...
    def rounds(self, fund: str, default: str | None = None, portfolio: str | None = None) -> list[Round]: ...
    def entries(self, fund: str, numbers: Collection[int]) -> list[Entry]: ...
    def receipts(self, fund: str, *, case: str | None = None) -> list[Receipt]: ...


def inheritance(
    kind: Kind, fund: str, begun_with: Mapping[str, Any], clock: Clock | None, real: datetime, written: Written
) -> object:
    """The first arrival of a workflow that is taken over. One that had written nothing simply begins.

    `begun_with` is the argument of its last run, and `clock` is the last that it was sent in that run.
    """
    if kind == "Fund":
        return _of_fund(fund, real, written) or Opening.model_validate(begun_with["opening"])
    if kind == "Default":
        return _of_default(Default.model_validate(begun_with["default"]), clock, real, written)
    if kind == "Auction":
        order = AuctionOrder(auction=begun_with["auction"], report_to=begun_with["report_to"])
        return _of_auction(order, clock, real, written) or order
    return Inheritance(PROCEDURES[kind].state_model.model_validate({"real": real, "news": begun_with["news"]}), {})


def sales(default: Default, written: Written) -> Iterator[tuple[str, Memo]]:
    """The sales of a default's closed auctions, each with its sender. They may have closed while it could not hear."""
    fund, member = default.fund, default.member
    to = addresses.default_workflow(fund, member, default.attempt)
    for view in written.auctions(fund, member):
        if view.settlement:
            memo = Memo(to=to, at=datetime(1970, 1, 1, tzinfo=UTC), content=sale_of(view.settlement, view.round))
            yield addresses.auction_workflow(fund, member, view.portfolio.id), memo


def running(fund: Fund, written: Written) -> Iterator[tuple[Kind, str, str | None]]:
    """The kind, id and member of each workflow that should be running, by what was written."""
    yield "Fund", addresses.fund_workflow(fund.id), None
    defaults = {(default.member, default.attempt): default for default in written.defaults(fund.id)}
    reported = {(case.id, case.attempt) for case in fund.cases.values() if case.clause}
    over = {(view.default, view.portfolio.id) for view in written.auctions(fund.id) if view.settlement}
    for member, attempt in sorted(reported | defaults.keys()):
        default = defaults.get((member, attempt))
        if default is None or default.phase not in ("closed", "withdrawn"):
            yield "Default", addresses.default_workflow(fund.id, member, attempt), member
        for portfolio in default.decision.portfolios if default and default.decision else ():
            if (member, portfolio.id) not in over:
                yield "Auction", addresses.auction_workflow(fund.id, member, portfolio.id), member
    if fund.period:
        yield "CoolingOff", addresses.period_workflow(fund.id, fund.period.id), None
    for call in fund.margin_calls:
        if not call.closed:
            id_ = addresses.margin_call_workflow(fund.id, call.member, call.number, call.reopened)
            yield "MarginCall", id_, call.member


def _of_fund(id_: str, real: datetime, written: Written) -> Inheritance | None:
    if (fund := written.fund(id_)) is None:
        return None
    taken = _taken(written.receipts(id_), id_, addresses.fund_workflow(id_))
    say_again = partial(_tell_children, written.periods(id_))
    return Inheritance(FundState(real=real, fund=fund), _keys(id_, taken, written), say_again)


def _tell_children(ended: Sequence[PeriodRecord], procedure: FundProcedure) -> None:
    fund, tell = procedure.fund, procedure.tell
    for case in fund.cases.values():
        if case.clause:
            tell(addresses.default_workflow(fund.id, case.id, case.attempt), default_memo(fund, case))
    for series, count in fund.counts.items():
        for attempt in range(1, count + 1) if series.startswith("withdrawn:") else ():
            report = addresses.default_workflow(fund.id, series.removeprefix("withdrawn:"), attempt)
            tell(report, DefaultMemo(at=fund.now, stage="withdrawn"))
    if fund.period:
        tell(addresses.period_workflow(fund.id, fund.period.id), period_memo(fund, fund.period))
    for call in fund.margin_calls:
        tell(addresses.margin_call_workflow(fund.id, call.member, call.number, call.reopened), call_memo(fund, call))
    for period in ended:
        days = {"first_day": period.first_day, "last_day": period.last_day, "latest_day": period.last_day}
        over = PeriodMemo.model_validate({"clock": fund.clock, "alarms": (), "over": True, **days})
        tell(addresses.period_workflow(fund.id, period.id), over)


def _tell_of_sale(procedure: AuctionProcedure) -> None:
    if settlement := procedure.auction.settlement:
        procedure.tell(procedure.state.report_to, sale_of(settlement, procedure.auction.round))


def _of_default(first: Default, clock: Clock | None, real: datetime, written: Written) -> Inheritance:
    fund, member = first.fund, first.member
    default = next((d for d in written.defaults(fund) if (d.member, d.attempt) == (member, first.attempt)), first)
    taken = _taken(written.receipts(fund, case=member), fund, addresses.default_workflow(fund, member))
    state = DefaultState(real=real, default=default.but(clock=clock or default.clock))
    return Inheritance(state, _keys(fund, taken, written) if default.consultation else {}, DefaultProcedure.move_on)


def _of_auction(order: AuctionOrder, clock: Clock | None, real: datetime, written: Written) -> Inheritance | None:
    first = order.auction
    fund, default, portfolio = first.fund, first.default, first.portfolio.id
    if (view := next((v for v in written.auctions(fund, default) if v.portfolio.id == portfolio), None)) is None:
        return None
    taken = _taken(written.receipts(fund, case=default), fund, addresses.auction_workflow(fund, default, portfolio))
    closed = sorted(written.rounds(fund, default, portfolio), key=lambda each: each.number)
    proposals = [p for p in written.proposals(fund) if auction_of_proposal(p.proposal.id) == (default, portfolio)]
    auction = first.but(
        clock=clock or first.clock,
        participants={member: first.participants[member] for member in view.participants},
        round=view.round.but(bids=_standing_bids(view, taken)) if view.phase == "bidding" else closed[-1],
        phase=view.phase,
        held=(),
        pending=None,
        proposals=len(proposals),
        settlement=view.settlement,
    )
    for each in closed:
        if each.outcome:
            auction = auction.but(held=with_round(auction.held, each, each.outcome))
    for record in proposals:
        if record.status == "waiting":
            auction = auction.but(pending=_pending(auction, record))
    state = AuctionState(real=real, auction=auction, report_to=order.report_to)
    return Inheritance(state, _keys(fund, taken, written), _tell_of_sale)


def _pending(auction: Auction, record: ProposalRecord) -> Pending:
    decision = record.proposal.instruction
    assert isinstance(decision, ProposeOutcome)
    return Pending(record=record, outcome=decide(auction.round.bids, decision.accept_price, auction.rules))


def _standing_bids(view: AuctionView, taken: _Taken) -> dict[str, tuple[Bid, ...]]:
    bids = {
        sent.member: sent.bids
        for answer, sent in taken
        if isinstance(sent, SubmitBids) and answer.status == "accepted" and sent.round == view.round.number
    }
    bidders = set(view.bidders)
    return {member: standing for member, standing in bids.items() if member in bidders}


def _taken(receipts: Sequence[Receipt], fund: str, workflow: str) -> _Taken:
    """The instructions that used a key of this workflow. Bids that stood already did so too."""
    used = (r for r in receipts if r.status == "accepted" or (r.status, r.kind) == ("repeated", "submit-bids"))
    both = ((answer, _INSTRUCTION.validate_python(answer.instruction)) for answer in used)
    return [(answer, sent) for answer, sent in both if addresses.address(fund, sent) == workflow]


def _keys(fund: str, taken: _Taken, written: Written) -> dict[str, str]:
    """A key was freed if its proposal was rejected or lapsed, or if it was derived and its entry was reversed."""
    proposals, keys = {record.proposal.id: record for record in written.proposals(fund)}, dict[str, str]()
    for answer, sent in taken:
        record = proposals.get(answer.proposal or "")
        if record and record.status in ("rejected", "lapsed") and not isinstance(sent, Approve | Reject):
            continue
        keys[answer.key] = fingerprint(sent)
        if record and isinstance(sent, Approve) and isinstance(undone := record.proposal.instruction, Reverse):
            for entry in written.entries(fund, [undone.entry]):
                if is_derived(entry.key):
                    keys.pop(entry.key, None)
    return keys
