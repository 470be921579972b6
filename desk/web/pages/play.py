"""The controls of `backstop play`, and its last page. No other command serves these routes."""

import asyncio
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from fastapi import APIRouter, HTTPException, Request, Response
from starlette.responses import RedirectResponse

from desk.drills.exercises.guide import next_step
from desk.drills.exercises.play import OPERATOR, Play
from desk.drills.format import parse_time
from desk.errors import InputError
from desk.explain.history import History
from desk.reports.charges import standing
from desk.reports.story import story
from desk.web.door import seated
from desk.web.pages.frame import Page, Posted
from desk.web.site import Visit, visit_of
from desk.web.staging import address
from workflows.protocol import default_workflow, fund_workflow

if TYPE_CHECKING:
    from desk.audit.findings import Verdict

router = APIRouter(prefix="/funds/{fund}/play", include_in_schema=False)
_MOST_MIB = 512


@router.post("/seat")
async def take_seat(request: Request) -> Response:
    visit, play, _ = _at_play(request)
    seat = play.seat_of(play.holder(visit.fund, (await Posted.of(request)).get("seat"))) or OPERATOR
    return seated(seat, await _where_next(play, visit.fund, seat))


@router.post("/next")
async def take_step(request: Request) -> Response:
    (visit, play, seat), posted = _at_play(request), await Posted.of(request)
    step, receipt = next_step(play, await asyncio.to_thread(play.scene, visit.fund), seat), None
    if step.id == posted.get("step"):
        for data in step.files:
            await asyncio.to_thread(visit.records.put_file, data)
        for number, instruction in enumerate(step.send):
            receipt = await visit.send(instruction, f"{posted.key}:{number}")
        async with visit.site.temporal() as gateway:
            if step.until:
                await play.wait_until(gateway, visit.fund, step.until)
            await play.director(gateway, visit.fund).settle()
    posted.back = await _where_next(play, visit.fund, seat)
    return posted.done(receipt) if receipt else RedirectResponse(posted.back, 303)


@router.post("/clock")
async def move_clock(request: Request) -> Response:
    (visit, play, seat), posted = _at_play(request), await Posted.of(request)
    try:
        to = parse_time(posted.get("to"))
    except ValueError as error:
        raise InputError(f"The time: {error}") from None
    async with visit.site.temporal() as gateway:
        await play.wait_until(gateway, visit.fund, to)
    return RedirectResponse(await _where_next(play, visit.fund, seat), 303)


@router.post("/default")
async def add_default(request: Request) -> Response:
    (visit, play, _), posted = _at_play(request), await Posted.of(request)
    async with visit.site.temporal() as gateway:
        await play.add_default(gateway, visit.fund, posted.get("member"))
    return seated(OPERATOR, f"/funds/{visit.fund}")


@router.post("/again")
async def start_again(request: Request) -> Response:
    visit, play, _ = _at_play(request)
    async with visit.site.temporal() as gateway:
        return seated(OPERATOR, f"/funds/{await play.start(gateway, after=visit.fund)}")


@router.get("/end")
async def ending(request: Request) -> Response:
    from desk.audit.export import export  # slow to load

    visit, _, _ = _at_play(request)
    async with visit.site.temporal() as gateway:
        bundle = await export(gateway.client, visit.records, visit.fund)
    return await asyncio.to_thread(lambda: _ending(Page(request), _verified(bundle)))


def _ending(page: Page, verdict: "Verdict") -> Response:
    history, url = History(page.records, page.fund.id), page.visit.site.workflow_url
    defaults = [
        {
            "member": case.id,
            "story": story(history, case.id),
            "charges": standing(history, case.id),
            "workflow": url(default_workflow(page.fund.id, case.id, case.attempt)),
        }
        for case in sorted(history.fund.cases.values(), key=lambda case: case.suspended_at or history.fund.now)
        if case.clause and case.stage != "reported"
    ]
    return page.show("ending.html", defaults=defaults, verdict=verdict, workflow=url(fund_workflow(page.fund.id)))


def _verified(bundle: bytes) -> "Verdict":
    """From a file, as `backstop audit verify` does it."""
    from desk.audit.bundle import read_bundle
    from desk.audit.verify import verify

    with tempfile.TemporaryDirectory(prefix="backstop-audit-") as folder:
        (path := Path(folder, "bundle.zip")).write_bytes(bundle)
        return verify(read_bundle(path, _MOST_MIB))


def _at_play(request: Request) -> tuple[Visit, Play, str]:
    """Only for someone whom the door has seated. No token will do, even one for this fund."""
    visit = visit_of(request)
    play = visit.site.play
    if not play or not hasattr(request.state, "seat") or not (seat := play.seat_of(visit.holder)):
        raise HTTPException(404, "There is nothing at this address.")
    return visit, play, seat


async def _where_next(play: Play, fund: str, seat: str) -> str:
    step = next_step(play, await asyncio.to_thread(play.scene, fund), seat)
    return address(fund, step.page)
