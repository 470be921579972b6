"""Routes that instruct a fund. Each answers with a receipt."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Header, Request, Response

from desk.web.api.common import PROBLEMS, answer
from desk.web.api.direct import KEY_HEADER
from desk.web.site import KEY_PATTERN, visit_of
from records.access import Pending
from rulebook import closeout as c
from rulebook import instructions as i
from rulebook import last_resorts as r
from rulebook import settling as s
from rulebook.messages import Instruction, Receipt

ANSWERS: dict[int | str, dict[str, Any]] = {
    200: {"model": Receipt, "description": "Accepted, or done already"},
    202: {"model": Pending, "description": "Stored by Temporal, but no worker has answered yet"},
    409: {"model": Receipt, "description": "Refused by the rules. The refusal is on record"},
    500: {"model": Receipt, "description": "A bug in Backstop stopped it. Nothing was changed, and that is on record"},
}
router = APIRouter(prefix="/api/funds/{fund}", tags=["Instructions"], responses=PROBLEMS | ANSWERS)
KeyHeader = Annotated[
    str | None,
    Header(
        alias=KEY_HEADER,
        pattern=KEY_PATTERN,
        description="Instructions that are sent with the same key are carried out only once.",
    ),
]


async def _send(request: Request, fund: str, instruction: Instruction, key: str | None) -> Response:
    return answer(await visit_of(request).send(instruction, key), fund)


@router.post("/bids")
async def submit_bids(request: Request, fund: str, bids: i.SubmitBids, key: KeyHeader = None) -> Response:
    """A member's whole submission for a round. It replaces the last one; with no bids, it withdraws it."""
    return await _send(request, fund, bids, key)


@router.post("/amendments")
async def amend_auction(request: Request, fund: str, amendment: i.AmendAuction, key: KeyHeader = None) -> Response:
    """Propose to correct an auction's NAV, extend its window or cancel it. Another operator must then approve."""
    return await _send(request, fund, amendment, key)


@router.post("/defaults")
async def report_default(request: Request, fund: str, report: i.ReportDefault, key: KeyHeader = None) -> Response:
    """Propose a member's suspension, which starts its default's workflow. An operator must then approve it."""
    return await _send(request, fund, report, key)


@router.post("/approvals")
async def approve(request: Request, fund: str, approval: i.Approve, key: KeyHeader = None) -> Response:
    """Approve another person's proposal, by its id and the code of its figures."""
    return await _send(request, fund, approval, key)


@router.post("/rejections")
async def reject(request: Request, fund: str, rejection: i.Reject, key: KeyHeader = None) -> Response:
    """Reject a proposal, or withdraw your own."""
    return await _send(request, fund, rejection, key)


@router.post("/advice")
async def advise(request: Request, fund: str, advice: i.Advise, key: KeyHeader = None) -> Response:
    """A recommendation from the member's committee seat."""
    return await _send(request, fund, advice, key)


@router.post("/offer-answers")
async def answer_offer(request: Request, fund: str, reply: c.AnswerOffer, key: KeyHeader = None) -> Response:
    """The member accepts or declines a defaulter's accounts that it was offered."""
    return await _send(request, fund, reply, key)


@router.post("/voluntary-offers")
async def offer_payment(request: Request, fund: str, offer: r.OfferPayment, key: KeyHeader = None) -> Response:
    """The member's offer of a voluntary payment. It replaces the last one, and an amount of zero withdraws that."""
    return await _send(request, fund, offer, key)


@router.post("/volunteers")
async def volunteer(request: Request, fund: str, contracts: r.Volunteer, key: KeyHeader = None) -> Response:
    """The contracts that the member volunteers for an announced tear-up. They replace its last list."""
    return await _send(request, fund, contracts, key)


@router.post("/settlement")
async def confirm_settlement(request: Request, fund: str, said: s.ConfirmSettlement, key: KeyHeader = None) -> Response:
    """A winner confirms that it will take its positions, and pay or be paid."""
    return await _send(request, fund, said, key)


@router.post("/termination")
async def give_notice(request: Request, fund: str, notice: i.GiveNotice, key: KeyHeader = None) -> Response:
    """The member's notice of termination, given during a cooling-off period."""
    return await _send(request, fund, notice, key)


@router.post("/instructions")
async def instruct(
    request: Request, fund: str, instruction: Annotated[Instruction, Body()], key: KeyHeader = None
) -> Response:
    """Any instruction, chosen by its `kind`."""
    return await _send(request, fund, instruction, key)
