"""The pages that operators and auditors read."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response

from desk.banking.orders import all_orders
from desk.explain.history import Booked, History
from desk.forecasts.open_book import book_today
from desk.forecasts.today import Today
from desk.queries.estates import checklist, estate_of
from desk.queries.open_book import valuation
from desk.queries.settlement import standing as standing_of
from desk.queries.settlement import winners
from desk.queries.status import Status, status
from desk.web.api.files import auction_for
from desk.web.api.reading import ReceiptId, receipt, visible_receipts
from desk.web.forms import title_of
from desk.web.pages.forecasts import consequences_part, headroom_part
from desk.web.pages.frame import Page, newest_first
from desk.web.pages.portal import portal
from desk.web.pages.signers import doubts_about
from rulebook.approval import Proposal, same_person
from rulebook.facts import fact
from rulebook.fund.reversals import UNDO
from rulebook.messages import case_of
from rulebook.model import Id
from rulebook.money import total
from rulebook.occ.auction import Bid, least_percent, minimum_terms
from rulebook.occ.ladder import ladder
from rulebook.permissions import approver_of
from rulebook.procedure.default import PHASES
from rulebook.settling import DeclareFailure
from rulebook.words import dollars

router = APIRouter(prefix="/funds/{fund}", include_in_schema=False)
PageNumber = Annotated[int, Query(ge=1)]
_STEPS = [phase for phase in PHASES if phase != "withdrawn"]
MOST_ON_THE_DESK = 8


@router.get("")
def desk(request: Request) -> Response:
    page = Page(request)
    if page.visit.holder.member is not None:
        return portal(request)
    standing, history = status(page.records, page.fund.id), History(page.records, page.fund.id)
    charges = [booked for booked in history.charges if booked.entry.number not in history.reversals]
    capped = sorted((m for m in standing.members if m.cap), key=lambda m: (m.room or 0) / (m.cap or 1))
    return page.show(
        "desk.html",
        open_loss=total(page.fund.open_losses.values()),
        status=standing,
        signer_doubts=doubts_about(page),
        approvals=approvals_of(page, standing.approvals),
        defaults={default.member: default for default in page.records.defaults(page.fund.id)},
        steps=_STEPS,
        closing_out=[t.member for t in page.fund.terminations if not (t.closed_out_at or t.opened_position_at)],
        to_pay=[order for order in all_orders(history) if order.status == "due" and not order.debit],
        workflow_url=page.visit.site.workflow_url,
        last_charge=charges[-1] if charges else None,
        calendar=_calendar(page, standing, charges),
        capped=capped[:MOST_ON_THE_DESK],
        next_due=next((alarm for alarm in standing.deadlines if alarm.at > standing.now), None),
    )


@router.get("/default")
def default(request: Request, id: Id) -> Response:
    page = Page(request)
    standing, history = status(page.records, page.fund.id), History(page.records, page.fund.id)
    found, summary = page.records.default(page.fund.id, id), [d for d in standing.defaults if d.member == id]
    if found is None or not summary:
        raise HTTPException(404, f"{id} is not in default.")
    book = valuation(page.records, page.fund.id, history.fund.cases[id])
    return page.show(
        "default.html",
        default=found,
        summary=summary[0],
        case=history.fund.cases[id],
        clause=fact("clause", clause=history.fund.cases[id].clause),
        name=page.fund.members[id].name,
        margin=page.fund.account("margin", id),
        open_loss=page.fund.open_loss(id),
        estate=estate_of(page.fund, id),
        checklist=checklist(history.fund.cases[id]),
        lei=page.fund.members[id].lei,
        steps=_STEPS,
        workflow_url=page.visit.site.workflow_url,
        approvals=approvals_of(page, [p for p in standing.approvals if case_of(p.instruction) == id]),
        auctions=page.records.auctions(page.fund.id, id),
        charges=[booked for booked in history.charges if booked.case == id],
        reversals=history.reversals,
        headroom=headroom_part(page, id),
        winners=winners(page.fund, id),
        standing_of=standing_of,
        book=book,
        marked=book_today(Today(page.records, page.fund.id), id, book),
    )


@router.get("/auction")
def auction(request: Request, default: Id, portfolio: Id) -> Response:
    page = Page(request)
    view = auction_for(page.visit, default, portfolio)
    terms = minimum_terms(view.round.risk_margins, page.fund.rules.auction)
    failures = [
        each
        for each in page.fund.proposals.values()
        if isinstance(sent := each.instruction, DeclareFailure)
        and (sent.default, sent.portfolio or portfolio) == (default, portfolio)
    ]
    return page.show(
        "auction.html",
        auction=view,
        approvals=approvals_of(page, [*filter(None, [view.proposal]), *failures]),
        terms=[(member, own.participation, least_percent(own) / 100) for member, own in sorted(terms.items())],
        silent=view.silent,
        undecided=bool((found := page.records.default(page.fund.id, default)) and portfolio in found.to_decide),
        winners=winners(page.fund, default, portfolio),
        standing_of=standing_of,
        consequences=consequences_part(page, view),
        rounds=[(held, ladder(held.bids)) for held in reversed(page.records.rounds(page.fund.id, default, portfolio))],
    )


@router.get("/members")
def members(request: Request) -> Response:
    page = Page(request)
    return page.show("members.html", status=status(page.records, page.fund.id))


@router.get("/journal")
def journal(request: Request, page: PageNumber = 1) -> Response:
    shown = Page(request)
    rows = newest_first(shown.records.journal(shown.fund.id), page)
    return shown.show("journal.html", **rows, reversed=set(shown.fund.reversed), reversible=UNDO)


@router.get("/receipts")
def receipts(request: Request, member: Id | None = None, page: PageNumber = 1) -> Response:
    shown = Page(request)
    return shown.show("receipts.html", member=member, **newest_first(visible_receipts(shown.visit, member), page))


@router.get("/receipts/{id}")
def one_receipt(request: Request, id: ReceiptId) -> Response:
    page = Page(request)
    found = receipt(page.visit, id)
    sent = {name: value for name, value in getattr(found, "instruction", {}).items() if name != "kind"}
    is_readable = found.kind == "submit-bids" and sent.get("bids")
    bids = [Bid.model_validate(each) for each in sent.pop("bids")] if is_readable else []
    default = None if page.visit.holder.member else page.records.default(page.fund.id, str(sent.get("default", "")))
    return page.show("receipt.html", receipt=found, title=title_of(found.kind), sent=sent, bids=bids, default=default)


def approvals_of(page: Page, proposals: list[Proposal]) -> list[dict[str, Any]]:
    """The figures and their code come from one record, so what is approved is what was shown."""
    records = (page.records.proposal(page.fund.id, proposal.id) for proposal in proposals)
    return [
        {
            "record": record,
            "own": same_person(record.proposal.by, page.visit.holder.name),
            "needs": approver_of(record.proposal),
        }
        for record in records
        if record and record.status == "waiting"
    ]


def _calendar(page: Page, standing: Status, charges: list[Booked]) -> dict[str, Any] | None:
    """The running period, or else the last one."""
    period = standing.period or next((past for past in reversed(standing.past_periods) if not past.annulled), None)
    if period is None:
        return None
    events: list[tuple[date, str]] = [
        (case.suspended_on, f"{case.id} is suspended.")
        for case in page.fund.cases.values()
        if case.clause and case.suspended_on
    ]
    for booked in charges:
        events.append(
            (
                booked.detail.day,
                f"Members are charged {dollars(total(booked.detail.charge.on_members.values()))} for {booked.case}.",
            )
        )
    events += [(page.fund.day_of(call.due), f"Call {call.number} is due.") for call in standing.calls]
    return {
        "first_day": period.first_day,
        "last_day": period.last_day,
        "events": [event for event in events if period.first_day <= event[0] <= period.last_day],
        "latest_day": standing.period and standing.period.latest_day,
        "today": page.fund.day_of(standing.now),
        "calendar": page.fund.rules.calendar,
    }
