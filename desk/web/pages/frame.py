"""What every page of a fund has around it: the drill's mark, the fund's time and the last action's receipt."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

from fastapi import Request, Response
from pydantic import ValidationError
from starlette.datastructures import FormData, UploadFile
from starlette.responses import RedirectResponse

from desk.files import Upload
from desk.queries.status import IllWorkflow, current_fund, ill_workflows, time_of
from desk.web.account import fund_of
from desk.web.forms import MODELS
from desk.web.guard import MOST_FIELDS
from desk.web.outdated import overtaken_by
from desk.web.pages.polling import change_mark
from desk.web.policy import ACTS
from desk.web.rendering import here, local, render
from desk.web.site import visit_of
from desk.web.staging import stage_of
from desk.web.visibility import find_receipt
from records.access import Pending
from records.store import Records
from rulebook.instructions import Act
from rulebook.messages import Receipt
from rulebook.permissions import Grant

PAGE_ROWS = 100
Drafted = TypeVar("Drafted", bound=Act)


@dataclass(frozen=True)
class Frame:
    fund: str
    title: str
    drill: bool
    ticking: bool
    now: datetime
    base: str
    api: str
    here: str
    mark: str
    posted: bool
    receipt: Receipt | Pending | None
    ill: list[IllWorkflow]
    retired: bool


class Page:
    """One page of a fund, as it is being drawn."""

    def __init__(self, request: Request) -> None:
        self.request, self.visit = request, visit_of(request)
        self.records, member = self.visit.records, self.visit.holder.member
        # Take the mark before reading anything else. If the fund changes while the page is drawn, the mark is then
        # the older one, and the next poll reports the change.
        self._mark = change_mark(request)
        id_ = self.visit.fund
        self.fund = current_fund(self.records, id_) if member is None else fund_of(self.records, id_, member)

    @property
    def grant(self) -> Grant:
        """What both the visitor's sign-in and the fund's own list allow."""
        own = self.visit.holder.grant
        listed = self.fund.controls.grant_of(self.visit.holder.name) if self.fund.controls else own
        return listed.but(permissions=tuple(each for each in listed.permissions if own.has(each)))

    def show(self, template: str, status: int = 200, /, **context: Any) -> Response:
        fund, holder, shown = self.fund, self.visit.holder, self.request.query_params.get("receipt", "")
        now = time_of(fund)
        stage = stage_of(self.visit, fund, now)
        frame = Frame(
            fund=fund.id,
            title="" if holder.member else fund.title,
            drill=fund.clock.is_drill,
            ticking=not (fund.clock.stands_still or fund.retired_at),
            now=now,
            base=f"/funds/{fund.id}",
            api=f"/api/funds/{fund.id}",
            here=here(self.request),
            mark=f"{self._mark}{'!' * len(stage.announced if stage else ())}",
            posted=self.request.method != "GET",
            receipt=find_receipt(holder, self.records, fund.id, shown) if shown.isalnum() else None,
            ill=[] if holder.member else ill_workflows(self.records, fund.id),
            retired=bool(fund.retired_at),
        )
        grant = self.grant
        acting = grant.has(*ACTS) and (not frame.retired or bool(frame.ill))
        context |= {"grant": grant, "may": lambda kind: acting and grant.has(MODELS[kind].needs)}
        context["overtaken_by"] = lambda receipt: overtaken_by(self.visit, fund, receipt)
        return render(self.request, template, status, frame=frame, stage=stage, acting=acting, **context)


class Posted:
    """A posted form. Its `key` was made when it was drawn, so a double click sends it only once."""

    def __init__(self, form: FormData, uploads: dict[str, Upload], fund: str) -> None:
        self._form, self.uploads = form, uploads
        self.values = {name: value.strip() for name, value in form.items() if isinstance(value, str)}
        self.fields = [(name, value) for name, value in form.multi_items() if isinstance(value, str)]
        self.back = local(form.get("back"), f"/funds/{fund}")
        self.key = self.values.get("form_key")

    @classmethod
    async def of(cls, request: Request) -> "Posted":
        async with request.form(max_fields=MOST_FIELDS) as form:
            chosen = [(name, file) for name, file in form.items() if isinstance(file, UploadFile) and file.filename]
            uploads = {name: Upload(str(file.filename), await file.read()) for name, file in chosen}
        return cls(form, uploads, visit_of(request).fund)

    def get(self, name: str) -> str:
        return self.values.get(name, "")

    def rows(self, *names: str) -> list[tuple[str, ...]]:
        """Fields that repeat, side by side, without the empty rows."""
        columns = ([str(value).strip() for value in self._form.getlist(name)] for name in names)
        return [row for row in zip(*columns, strict=False) if any(row)]

    def done(self, receipt: Receipt | Pending) -> Response:
        return RedirectResponse(f"{self.back}{'&' if '?' in self.back else '?'}receipt={receipt.id}", 303)


def newest_first(rows: list[Any], page: int) -> dict[str, Any]:
    pages = max(1, -(-len(rows) // PAGE_ROWS))
    return {"rows": rows[::-1][(page - 1) * PAGE_ROWS : page * PAGE_ROWS], "page": page, "pages": pages}


def stored_draft(records: Records, model: type[Drafted], sha256: str | None) -> Drafted | None:
    """An instruction that is too large for a form waits in the records while it is reviewed."""
    try:
        return model.model_validate_json(records.intact_file(sha256) or b"") if sha256 and sha256.isalnum() else None
    except ValidationError:
        return None
