"""Routes that say what would happen. They record nothing, and answer with Temporal down."""

from typing import Annotated

from fastapi import APIRouter, Query

from desk.forecasts import choices, losses
from desk.forecasts.own import OwnOutlook, own_outlook
from desk.forecasts.today import Today
from desk.web.account import fund_of
from desk.web.api.common import PROBLEMS, DefaultQuery, InFund, InWords, MemberQuery
from desk.web.api.files import auction_for
from rulebook.model import Id
from rulebook.money import ZERO
from rulebook.procedure.rounds import Round

router = APIRouter(prefix="/api/funds/{fund}", tags=["Forecasts"], responses=PROBLEMS, default_response_class=InWords)


@router.get("/forecast")
def forecast(
    visit: InFund,
    loss: Annotated[list[str], Query(description="MEMBER=AMOUNT, once for each member, in order.")],
    at_marks: Annotated[bool, Query(description="Also close out each open book at today's marks.")] = False,
    discount: Annotated[str | None, Query(description="The percentage by which that close-out is worse.")] = None,
) -> losses.Forecast:
    """What the waterfall would book now for these losses. A member not yet suspended is taken as suspended now."""
    supposed = losses.read_losses(loss, at_marks or bool(discount))
    return losses.forecast(Today(visit.records, visit.fund), supposed, at_marks, discount)


@router.get("/headroom")
def headroom(visit: InFund, default: DefaultQuery) -> losses.Headroom:
    """How large a loss each layer can still bear for a member's default."""
    return losses.headroom(Today(visit.records, visit.fund), default)


@router.get("/consequences")
def consequences(
    visit: InFund,
    default: DefaultQuery,
    portfolio: Id,
    remainder: Annotated[
        str, Query(description="The remainder's price, for the whole of what the round offered.")
    ] = "",
    costs: Annotated[str, Query(description="The default's other costs, as a loss's amount.")] = "",
    choice: Annotated[str, Query(description="A price to work out, where there are too many to work out all.")] = "",
) -> choices.Consequences | None:
    """The waterfall after each choice, and where each breaks even. It is null unless a round awaits its outcome."""
    today = Today(visit.records, visit.fund)
    held = choices.awaiting_decision(today, default, auction_for(visit, default, portfolio).portfolio.id)
    return as_typed(today, held, remainder, costs, choice) if held else None


def as_typed(today: Today, held: Round, remainder: str, costs: str, choice: str) -> choices.Consequences:
    typed = {"The remainder's price": remainder, "Other costs": costs, "The choice": choice}
    price, other, chosen = (losses.supposed(text, place) if text.strip() else None for place, text in typed.items())
    return choices.consequences(today, held, price, other or ZERO, chosen)


@router.get("/outlook")
def outlook(visit: InFund, member: MemberQuery = None) -> OwnOutlook:
    """What a member has borne, the most that it can still be called for, and its worst charge in a published sweep."""
    member = visit.member(member)
    return own_outlook(visit.records, fund_of(visit.records, visit.fund, member), member)
