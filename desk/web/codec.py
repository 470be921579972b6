"""The codec endpoint, by which the Temporal UI shows encrypted payloads to operators and auditors.

It only decodes. An endpoint that encoded would let a page of the UI send instructions in anyone's name.
"""

import asyncio
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any
from urllib.parse import urlsplit

from fastapi import APIRouter, HTTPException, Request, Response
from google.protobuf.json_format import MessageToDict, Parse, ParseError
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from temporalio.api.common.v1 import Payload, Payloads

from desk.errors import DeskError
from desk.hosting.keys import held_keys
from desk.hosting.server import Server
from desk.queries.sealing import SEALED
from desk.web.site import Visit, visit_of
from rulebook.procedure.auction import AuctionView
from workflows.converter import unpacked
from workflows.encryption import Encryption, workflow_of

router = APIRouter(include_in_schema=False)
PATH = "/api/codec/decode"
MOST_PAYLOADS = 500
_SEALED = Payload(metadata={"encoding": b"json/plain"}, data=json.dumps(str(SEALED)).encode())


@router.post(PATH)
async def decode(request: Request) -> Response:
    try:
        asked = Parse(await request.body(), Payloads(), ignore_unknown_fields=True).payloads
    except (ParseError, ValueError):
        raise HTTPException(400, 'The body must be Temporal\'s JSON for payloads: {"payloads": [...]}.') from None
    if len(asked) > MOST_PAYLOADS:
        raise HTTPException(413, f"At most {MOST_PAYLOADS} payloads are decoded at once.")
    shown = await asyncio.to_thread(_shown, visit_of(request), list(asked))
    return JSONResponse({"payloads": [MessageToDict(payload) for payload in shown]})


class OpenToTheUi(CORSMiddleware):
    """Lets the Temporal UI's pages, and no others, call this one route with the visitor's session."""

    def __init__(self, app: ASGIApp, locate: Callable[[], Server]) -> None:
        headers = ["Authorization", "Authorization-Extras", "X-Namespace"]
        super().__init__(app, allow_methods=["POST"], allow_headers=headers, allow_credentials=True)
        self._locate = locate

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await (super().__call__ if scope.get("path") == PATH else self.app)(scope, receive, send)

    def is_allowed_origin(self, origin: str) -> bool:
        with suppress(DeskError, ValueError):
            if ui := self._locate().ui:
                return origin == "{0.scheme}://{0.netloc}".format(urlsplit(ui))
        return False


def _shown(visit: Visit, asked: list[Payload]) -> list[Payload]:
    """What is not of a fund that is open to this holder goes back as it came."""
    codec, auctions = Encryption(held_keys()), cache(visit.records.auctions)
    funds = {fund for fund in visit.records.fund_ids() if visit.holder.fund in (None, fund)}

    def shown(payload: Payload) -> Payload:
        fund = workflow_of(payload).partition("/")[0]
        if fund not in funds or (plain := codec.decrypted(payload)) is payload:
            return payload
        return _SEALED if _is_sealed(plain := unpacked(plain), auctions(fund)) else plain

    return [shown(payload) for payload in asked]


def _is_sealed(payload: Payload, auctions: list[AuctionView]) -> bool:
    """Summaries and current details hold no bid. All else waits while a round is open, or if it bids in a later one."""
    # A piece of a large step is a string too, but it is base64, which has no space in it.
    is_prose = payload.data.startswith(b'"') and b" " in payload.data
    if payload.metadata.get("encoding") != b"json/plain" or is_prose:
        return False
    if any(auction.phase == "bidding" for auction in auctions):
        return True
    closed = {(auction.default, auction.portfolio.id): auction.round.number for auction in auctions}
    bids = _submissions(json.loads(payload.data)) if b"submit-bids" in payload.data else ()
    return any(bid["round"] > closed.get((bid["default"], bid["portfolio"]), 0) for bid in bids)


def _submissions(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict) and value.get("kind") == "submit-bids" and "bids" in value:
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _submissions(item)
