from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response


def failure_page(request: Request, status: int, problems: list[str]) -> Response:
    return PlainTextResponse("\n".join(problems), status)
