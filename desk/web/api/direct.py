"""A short way for a well-formed instruction, since FastAPI's routing and reading are too slow for a rush."""

import json
import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, get_type_hints

from fastapi.routing import APIRoute
from pydantic import TypeAdapter
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute
from starlette.types import ASGIApp, Receive, Scope, Send

from desk.web.failures import EXPECTED, failure
from desk.web.site import KEY_PATTERN, visit_of

KEY_HEADER = "Idempotency-Key"


class Direct:
    """It stands behind the guard. Each route's endpoint takes the request, the fund, the body and the key.

    Whatever is amiss goes on to FastAPI, so that all routes refuse in the same words.
    """

    def __init__(self, app: ASGIApp, routes: Sequence[BaseRoute]) -> None:
        self._app = app
        self._endpoints = {f"POST {route.path}": route.endpoint for route in routes if isinstance(route, APIRoute)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        endpoint = self._endpoints.get(scope.get("state", {}).get("route"))
        answer = await _answer(endpoint, Request(scope)) if endpoint else None
        await (answer or self._app)(scope, receive, send)


async def _answer(endpoint: Callable[..., Any], request: Request) -> Response | None:
    key = request.headers.get(KEY_HEADER)
    if request.headers.get("content-type") != "application/json" or not (key is None or re.fullmatch(KEY_PATTERN, key)):
        return None
    try:
        body = _body_of(endpoint).validate_python(json.loads(request.state.body))
    except (ValueError, RecursionError):
        return None
    try:
        answer: Response = await endpoint(request, visit_of(request).fund, body, key)
    except EXPECTED as error:
        return await failure(request, error)
    return answer


@cache
def _body_of(endpoint: Callable[..., Any]) -> TypeAdapter[Any]:
    _request, _fund, body, _key, _returned = get_type_hints(endpoint, include_extras=True).values()
    return TypeAdapter(body)
