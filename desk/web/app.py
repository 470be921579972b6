"""The web application. To add a route, add its router here and its line to `policy.WHO_MAY`."""

from collections.abc import Callable
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI

from desk.client.gateway import PATIENCE_SECONDS
from desk.drills.exercises.play import Play
from desk.hosting.server import Server
from desk.hosting.web_key import WebKey
from desk.web import bank, codec, monitoring, resuming, treasury
from desk.web.api import accounts, files, forecasts, instructing, last_resorts, marks, reading
from desk.web.api.direct import Direct
from desk.web.changes import Changes
from desk.web.door import Door
from desk.web.failures import EXPECTED, failure
from desk.web.guard import Guard
from desk.web.pages import accounts as account_pages
from desk.web.pages import (
    bidding,
    decision,
    desk,
    exercise,
    instruct,
    polling,
    portal,
    security,
    sign_in,
    signers,
    signing,
    single_sign_on,
)
from desk.web.pages import forecasts as forecast_pages
from desk.web.pages import last_resorts as last_resort_pages
from desk.web.pages import marks as mark_pages
from desk.web.pages import play as play_pages
from desk.web.site import Site
from records.store import Records

ROUTERS = [module.router for module in (instructing, reading, files, sign_in, desk, instruct, portal, polling)]
ROUTERS += [bidding.router, decision.router]
ROUTERS += [exercise.router, monitoring.router, codec.router, resuming.router, bank.router]
ROUTERS += [accounts.router, account_pages.router, marks.router, mark_pages.router]
ROUTERS += [treasury.api, treasury.pages]
ROUTERS += [forecasts.router, forecast_pages.router]
ROUTERS += [security.router, single_sign_on.router]
ROUTERS += [last_resorts.router, last_resort_pages.router]
ROUTERS += [signers.router, signing.router]
_ABOUT = (
    "Send `Authorization: Bearer TOKEN`, with a token from `backstop token issue`. Amounts and percentages are "
    "strings. A bid's price is for the whole portfolio on offer, and a negative one is paid to the winner."
)


class Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """The guard checks tokens, so no route declares them."""
        schema = super().openapi()
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        schema["security"] = [{"token": []}]
        return schema


def create_app(
    records: Records,
    locate: Callable[[], Server],
    patience: float = PATIENCE_SECONDS,
    play: Play | None = None,
    web_key: WebKey | None = None,
) -> FastAPI:
    """It starts with Temporal down. `app.state.site` holds the records and the gateway."""
    app = Application(
        title="Backstop",
        version=version("backstop-ccp"),
        description=_ABOUT,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False},  # or each request looks for a provider
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.site = Site(records, locate, patience, play, web_key)
    app.state.failed_logins, app.state.changes = sign_in.FailedLogins(), Changes()
    app.state.provider = None if play else single_sign_on.configured_provider()
    app.add_middleware(Direct, routes=instructing.router.routes)
    app.add_middleware(signing.AskToSign)
    app.add_middleware(Guard, site=app.state.site)
    if play:
        app.add_middleware(Door, site=app.state.site, play=play)
        app.include_router(play_pages.router)
    # The last one added runs first. A browser's CORS preflight carries no token, so the guard would refuse it.
    app.add_middleware(codec.OpenToTheUi, locate=locate)
    for kind in EXPECTED:
        app.add_exception_handler(kind, failure)
    for router in ROUTERS:
        app.include_router(router)
    return app
