"""The templates, and the words and figures that they share. Everything put into one is escaped."""

import json
import re
import uuid
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from desk.files.numbers import in_full
from desk.reports import charts
from desk.reports.citing import Citing
from desk.reports.rendering import share
from desk.web.plain import changes_in, described, plainly, sentence
from rulebook.approval import by_direction
from rulebook.money import total
from rulebook.occ.auction import meaning
from rulebook.words import (
    amount_prefix,
    currency_name,
    current_house,
    dollars,
    house_time,
    negative_amount,
    percent,
    spoken,
    zone_name,
)

_REPORTS = ("/statement", "/claim", "/post-mortem")
_TITLES = {
    403: "Not allowed",
    404: "Not found",
    413: "Too large",
    422: "Wrong input",
    429: "Too many requests",
    503: "Not available",
}


def link(path: str, /, **query: object) -> str:
    """Ids are users' text, so they travel in the query and never in the path."""
    stated = {name: value for name, value in query.items() if value is not None}
    return f"{path}?{urlencode(stated)}" if stated else path


def local(address: object, otherwise: str) -> str:
    """An address to go back to, if it is one of ours."""
    ours = isinstance(address, str) and address.startswith(("/funds/", "/api/funds/"))
    return str(address) if ours and str(address).isascii() and str(address).isprintable() else otherwise


def left(due: datetime, now: datetime) -> str:
    """As `desk.js` goes on to count it down."""
    seconds = int((due - now).total_seconds())
    if seconds <= 0:
        return "time is up"
    days, hours, minutes = seconds // 86400, seconds // 3600 % 24, seconds // 60 % 60
    return f"in {days} d {hours} h" if days else f"in {hours}:{minutes:02}:{seconds % 60:02}"


def prose(text: object) -> Markup:
    """Text in which no line breaks between a minus and its amount, or inside a date. A command is set as code."""
    unbreakable = rf"{negative_amount()}|\d{{4}}-\d\d-\d\d"
    marked = re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(str(text))))
    return Markup(re.sub(unbreakable, r'<span class="when">\g<0></span>', marked))


def labelled(rows: Markup, headers: list[str]) -> Markup:
    """A table's rows with each cell given its header, which a phone shows beside it."""

    def row(found: re.Match[str]) -> str:
        labels = (escape(header.lstrip(">")) for header in headers)
        return re.sub(r"<t[hd]\b", lambda cell: f'{cell[0]} data-label="{next(labels)}"', found[0])

    return Markup(re.sub(r"(?s)<tr\b.*?</tr>", row, str(rows)))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        extensions=[Citing],
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {
        function.__name__: function for function in (percent, spoken, total, share, prose, labelled)
    }
    environment.filters |= {each.__name__: each for each in (changes_in, described, plainly, sentence)}
    environment.filters["dollars"] = lambda amount: prose(dollars(amount))
    environment.globals |= {"link": link, "left": left, "meaning": meaning, "charts": charts}
    environment.globals |= {each.__name__: each for each in (currency_name, current_house, house_time, zone_name)}
    environment.globals["amount_prefix"] = amount_prefix
    environment.globals |= {"in_full": in_full, "by_direction": by_direction}
    environment.globals["draft_of"] = lambda *parts: json.dumps(parts)
    environment.globals["fresh_key"] = lambda: f"form:{uuid.uuid4().hex}"
    return environment


def render(request: Request, template: str, status: int = 200, /, **context: Any) -> Response:
    visit = getattr(request.state, "visit", None)
    shared = {"holder": visit and visit.holder, "csrf": getattr(request.state, "csrf", ""), "frame": None}
    shared["returns_to"] = local(_came_from(request), "/") if request.method == "POST" else ""
    return HTMLResponse(_environment().get_template(template).render(shared | context, template=template), status)


def here(request: Request) -> str:
    """This page's address, without the receipt that it was showing."""
    return link(request.url.path, **{k: v for k, v in request.query_params.items() if k != "receipt"})


def is_browsing(request: Request) -> bool:
    """Whether a person has followed a link, even one into the API. Only a browser that is loading a page asks so."""
    return "application/xhtml+xml" in request.headers.get("accept", "") and "authorization" not in request.headers


def _came_from(request: Request) -> str:
    """The page whose form this is, where `drafts.js` will put back what was typed."""
    address, _, query = request.headers.get("referer", "").partition("?")
    path = "/" + address.partition("//")[2].partition("/")[2]
    kept = [pair for pair in query.split("&") if pair and not pair.startswith("receipt=")]
    return f"{path}?{'&'.join(kept)}" if kept else path


def failure_page(request: Request, status: int, problems: list[str]) -> Response:
    is_form, path, back = request.method != "GET", request.url.path, local(_came_from(request), "")
    if status == 401:
        # A download leaves the page as it is, so after one the sign-in page would seem to have done nothing.
        is_download = path.startswith("/api/") and not path.endswith(_REPORTS)
        wanted = back if is_form or is_download else local(here(request), "")
        return RedirectResponse(link("/login", next=wanted or None, unsent=1 if is_form and wanted else None), 303)
    title = "Not sent" if is_form and status < 500 else _TITLES.get(status, "Not done")
    return render(request, "failure.html", status, title=title, problems=problems, came_from=back)
