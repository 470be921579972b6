"""The yearly test: opening it, its leader's page, the invitations' links, and the scorecard."""

import asyncio
import secrets
from collections.abc import Awaitable, Callable, Mapping, Sequence
from datetime import UTC, datetime

from fastapi import APIRouter, HTTPException, Request, Response
from starlette.responses import RedirectResponse

from desk.drills.exercises import invitations, mailing, yearly
from desk.drills.exercises.scene import Scene
from desk.drills.exercises.scorecard import scorecard
from desk.errors import InputError, Unreachable
from desk.files import ReadOptions, parse_amount
from desk.reports.document import Report
from desk.reports.pages import as_html
from desk.reports.spreadsheets import as_xlsx
from desk.reports.story import PHASE_NAMES
from desk.web.api.common import MemberQuery
from desk.web.api.files import XLSX, download, report_page
from desk.web.failures import explained
from desk.web.pages.frame import Page, Posted
from desk.web.pages.sign_in import signed_in
from desk.web.rendering import link, render
from desk.web.site import Visit, site_of, visit_of
from records.access import SESSION_SECONDS
from records.exercises import Exercise, Exercises
from rulebook.approval import same_person
from rulebook.instructions import RecordPayment
from rulebook.model import digest

router = APIRouter(include_in_schema=False)
_BASE = "/funds/{fund}/exercise"


@router.get(_BASE)
def exercise_page(request: Request) -> Response:
    return _page(request)


@router.post(_BASE)
async def open_test(request: Request) -> Response:
    visit = visit_of(request)
    if visit.holder.fund is not None:
        raise HTTPException(403, "Your sign-in is for one fund, so it could not open the drill. Ask the administrator.")

    async def act(posted: Posted) -> Response:
        async with visit.site.temporal() as gateway:
            opened = await yearly.open_test(
                gateway,
                visit.fund,
                visit.holder.name,
                id_=posted.get("id") or None,
                at=posted.get("at") or None,
                targets={phase: posted.get(phase) for phase in yearly.TARGETS if posted.get(phase)},
                simulated_approver=bool(posted.get("simulated_approver")),
            )
        return RedirectResponse(f"/funds/{opened.fund}/exercise", 303)

    return await _or_redrawn(request, act)


@router.post(f"{_BASE}/invitations")
async def invite(request: Request) -> Response:
    def act(visit: Visit, exercise: Exercise, posted: Posted) -> Response:
        if email := posted.get("withdraw"):
            invitations.withdraw(visit.records, exercise, email)
            return RedirectResponse(f"/funds/{exercise.fund}/exercise", 303)
        days, by_mail = posted.get("days"), posted.get("how") == "mail"
        if "contacts" not in posted.uploads:
            raise InputError("Choose the file of contacts.")
        lasting = int(days) if days.isdecimal() and len(days) < 5 else 0
        source, url = posted.uploads["contacts"], posted.get("url")
        people = invitations.read_contacts(visit.records, exercise, source, ReadOptions(), url, lasting)
        links = invitations.invite(visit.records, exercise, people, by_mail)
        if not by_mail:
            return download(invitations.links_file(links), "text/csv", f"{exercise.fund}-links.csv")
        mailed = sum(not each.fault for each in links)
        return RedirectResponse(link(f"/funds/{exercise.fund}/exercise", mailed=str(mailed), of=len(links)), 303)

    return await _as_leader(request, act)


@router.post(f"{_BASE}/script")
async def script(request: Request) -> Response:
    def act(visit: Visit, exercise: Exercise, posted: Posted) -> Response:
        rows: dict[str, Mapping[str, object]] = {}
        if drop := posted.get("drop"):
            yearly.drop_from_script(visit.records, exercise, int(drop) if drop.isdecimal() and len(drop) < 11 else -1)
        elif upload := posted.uploads.get("events"):
            rows = yearly.read_script(upload, ReadOptions())
        else:
            row: dict[str, object] = {name: posted.get(name) for name in ("at", "event", "member", "text")}
            row |= {"margin": parse_amount(posted.get("margin"), "Margin")} if posted.get("margin") else {}
            rows = {"The event": row}
        known = len(rows) - len(yearly.add_to_script(visit.records, exercise, rows)) if rows else 0
        return RedirectResponse(link(f"/funds/{exercise.fund}/exercise", known=known or None), 303)

    return await _as_leader(request, act)


@router.post(f"{_BASE}/payment")
async def pay(request: Request) -> Response:
    """No bank reports a payment in an exercise, so the member says that it has paid."""
    visit, posted = visit_of(request), await Posted.of(request)
    scene, member = await asyncio.to_thread(lambda: Scene.read(visit.records, _exercise(visit))), visit.member(None)
    calls = [call for call in scene.fund.calls if member in call.owed]
    if any(scene.is_kept_from_paying(member, call.due) for call in calls):
        raise HTTPException(409, "In this test's script, your bank cannot make this payment. Tell the house.")
    if calls:
        # Two colleagues who both press the button have the same key, and so pay once.
        key = f"exercise-payment-{digest([member, scene.fund.members[member].paid, calls[-1].number])[:16]}"
        payment = RecordPayment(member=member, amount=scene.fund.owed(member), reference=key)
        async with visit.site.temporal() as gateway:
            if not (receipt := await gateway.send(visit.fund, payment, visit.holder.name, key)).taken:
                raise HTTPException(409, f"Refused: {receipt.text}.")
    return RedirectResponse(posted.back, 303)


@router.get("/funds/{fund}/scorecard")
def scorecard_page(request: Request, member: MemberQuery = None) -> Response:
    return report_page(request, as_html(_scorecard(visit_of(request), member)))


@router.get("/funds/{fund}/scorecard-workbook")
def scorecard_workbook(request: Request, member: MemberQuery = None) -> Response:
    visit = visit_of(request)
    return download(as_xlsx(_scorecard(visit, member)), XLSX, f"{visit.fund}-scorecard.xlsx")


@router.get("/invitation")
def invitation(request: Request, key: str = "") -> Response:
    """Looking uses nothing up, because a mail scanner looks before the person does."""
    person = invitations.look_up(site_of(request).records, key)
    hours, page = SESSION_SECONDS // 3600, secrets.token_urlsafe(32)
    return render(request, "invitation.html", 200 if person else 410, person=person, key=key, page=page, hours=hours)


@router.post("/invitation")
async def accept(request: Request) -> Response:
    site = site_of(request)
    async with request.form() as form:
        key, page = str(form.get("key", "")), str(form.get("page", ""))
    token = await asyncio.to_thread(invitations.accept, site.records, key, page)
    if token is None:
        await site.witness.note(request, "sign-in-refused", "That invitation is not known, or no longer works.")
        return render(request, "invitation.html", 410, person=None)
    return await signed_in(request, token, f"/funds/{token.holder.fund}", "with an invitation")


def _exercise(visit: Visit) -> Exercise:
    if (exercise := Exercises(visit.records.engine).of(visit.fund)) is None:
        raise HTTPException(404, "This fund is not a yearly test.")
    return exercise


def _scorecard(visit: Visit, member: str | None) -> Report:
    return scorecard(visit.records, _exercise(visit), visit.member(member) if visit.holder.member else member)


def _leads(visit: Visit, exercise: Exercise) -> bool:
    return (
        exercise.kind == "test" and visit.holder.role == "operator" and same_person(visit.holder.name, exercise.leader)
    )


async def _as_leader(request: Request, act: Callable[[Visit, Exercise, Posted], Response]) -> Response:
    visit = visit_of(request)
    if not _leads(visit, exercise := await asyncio.to_thread(_exercise, visit)):
        raise HTTPException(403, f"Only the test's leader, {exercise.leader}, can do this.")
    return await _or_redrawn(request, lambda posted: asyncio.to_thread(act, visit, exercise, posted))


async def _or_redrawn(request: Request, act: Callable[[Posted], Awaitable[Response]]) -> Response:
    posted = await Posted.of(request)
    try:
        return await act(posted)
    except (InputError, Unreachable) as error:
        return await asyncio.to_thread(_page, request, *explained(error), posted.values)


def _page(
    request: Request, status: int = 200, problems: Sequence[str] = (), typed: dict[str, str] | None = None
) -> Response:
    page = Page(request)
    store, holder = Exercises(page.records.engine), page.visit.holder
    shared = {"problems": problems, "typed": typed or {}, "phases": PHASE_NAMES}
    if (exercise := store.of(page.fund.id)) is None:
        tests = [each.fund for each in store.among(page.records.fund_ids()) if each.copy_of == page.fund.id]
        return page.show(
            "exercise_open.html",
            status,
            tests=[] if holder.fund else tests,
            free_id=yearly.free_id(page.records, datetime.now(UTC)),
            targets=yearly.TARGETS,
            **shared,
        )
    people, leads = store.invitations(page.fund.id), _leads(page.visit, exercise)
    counts = {name: int(n) for name, n in request.query_params.items() if n.isdecimal() and len(n) < 5}
    scene = Scene.read(page.records, exercise) if leads else None
    return page.show(
        "exercise.html",
        status,
        exercise=exercise,
        leads=leads,
        people=people,
        real_now=datetime.now(UTC),
        playing={person.holder.member for person in people if person.signed_in} - {None},
        members=page.fund.members,
        events=[(e, yearly.described(e), *yearly.outcome_of(scene, e)) for e in scene.events] if scene else [],
        can_mail=mailing.is_set(),
        mailed=counts.get("mailed"),
        links=counts.get("of", counts.get("mailed")),
        not_added=yearly.not_added(counts["known"]) if "known" in counts else None,
        unmailed=[person for person in people if person.mail_fault and not person.used_at],
        url=str(request.base_url).rstrip("/"),
        **shared,
    )
