"""A web server on loopback, and people with tokens to visit it."""

import re
from contextlib import asynccontextmanager

import httpx

from desk.web.app import create_app
from desk.web.listening import bind, listening, url_of
from records.access import Access, Holder
from tests.support import PATIENCE

POSITIONS = "series,quantity,multiplier,mark\nSPX-C-6000,-1000,100,350\n"  # made up, with the published NAV of −$35m


class Web:
    def __init__(self, app, url, records, http):
        self.app, self.url, self.access, self.http = app, url, Access(records.engine), http

    def token(self, name, role="operator", member=None, fund=None):
        return self.access.issue(Holder(name=name, role="member" if member else role, member=member, fund=fund))[1]

    def caller(self, name, role="operator", member=None, fund=None):
        return Caller(self.http, {"Authorization": f"Bearer {self.token(name, role, member, fund)}"})

    def member(self, member):
        return self.caller(f"{member}-trader", member=member)

    async def signed_in(self, name, role="operator", member=None):
        """As a browser: with a session cookie, and its forms' token."""
        answer = await self.http.post("/login", data={"token": self.token(name, role, member)})
        self.http.cookies.clear()
        caller = Caller(self.http, {"Cookie": answer.headers["set-cookie"].partition(";")[0]})
        caller.csrf = re.search(r'name="csrf" value="(\w+)"', (await caller.get("/?all=1")).text)[1]
        return caller


class Caller:
    csrf = None

    def __init__(self, http, headers):
        self.http, self.headers = http, headers

    async def request(self, method, path, headers=None, **more):
        return await self.http.request(method, path, headers=self.headers | (headers or {}), **more)

    async def get(self, path, **params):
        return await self.request("GET", path, params=params or None)

    async def post(self, path, body, key=None):
        return await self.request("POST", path, {"Idempotency-Key": key} if key else None, json=body)

    async def submit(self, path, files=None, **fields):
        """Post a form, and follow it to its receipt."""
        answer = await self.request("POST", path, data={"csrf": self.csrf} | fields, files=files)
        return await self.get(answer.headers["location"]) if answer.status_code == 303 else answer


@asynccontextmanager
async def serving(records, locate, patience=PATIENCE, web_key=None):
    app = create_app(records, locate, patience, web_key=web_key)
    with bind("127.0.0.1", 0) as bound:
        url = url_of(bound)
        async with listening(app, bound), httpx.AsyncClient(base_url=url, trust_env=False, timeout=PATIENCE) as http:
            yield Web(app, url, records, http)


def submission(member, *pairs, round=1, default="D"):
    """From (percent, price in millions)."""
    bids = [{"percent": percent, "price": f"{price}000000"} for percent, price in pairs]
    return {"default": default, "portfolio": "P1", "round": round, "member": member, "bids": bids}
