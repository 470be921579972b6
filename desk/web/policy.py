"""Who may. A route that is not in `WHO_MAY` is served to nobody."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

from starlette.routing import compile_path

from records.access import Role
from rulebook.instructions import Need

KILOBYTE, MEGABYTE = 2**10, 2**20


@dataclass(frozen=True)
class Permit:
    """With `roles` None, no credential is needed. `body` is the most bytes that a request may carry.

    `reads` marks a POST that changes nothing, and so may come with a session's cookie alone.

    A holder must also have one of the permissions that it `needs`, if it names any. The fund's step checks an
    instruction against the fund's own list. Where no step follows, `listed` makes the guard check that list.
    """

    roles: frozenset[Role] | None
    body: int = 64 * KILOBYTE
    reads: bool = False
    needs: tuple[Need, ...] = ()
    listed: bool = False


def only(*roles: Role, body: int = Permit.body) -> Permit:
    """Any of the staff may read what an auditor may."""
    return Permit(frozenset([*roles, "staff"] if "auditor" in roles else roles), body)


def needing(*needs: Need, body: int = Permit.body, listed: bool = False) -> Permit:
    return Permit(only("operator", "auditor").roles, body, needs=needs, listed=listed)


ANYONE = Permit(None, 4 * KILOBYTE)
HOLDERS = only("operator", "auditor", "member", "system")
PEOPLE = only("operator", "auditor", "member")
STAFF = only("operator", "auditor")
OPERATORS = only("operator")
MEMBERS = only("member")
ACTS: tuple[Need, ...] = ("run-default", "approve", "treasury", "administer")
SENDERS = needing(*ACTS)
"""For a route that takes many kinds of instruction. Each is then checked against what its class needs."""
DEFAULT_TEAM = needing("run-default")
RESUMERS = needing("run-default", "administer", listed=True)
OVERSEERS = needing("audit", "administer", listed=True)

WHO_MAY: dict[str, Permit] = {
    "GET /openapi.json": ANYONE,
    "GET /static/{name}": ANYONE,
    "GET /healthz": ANYONE,
    "GET /metrics": only("operator", "auditor", "system"),
    "POST /api/codec/decode": Permit(STAFF.roles, 8 * MEGABYTE, reads=True),
    "GET /login": ANYONE,
    "POST /login": ANYONE,
    "GET /login/sso": ANYONE,
    "GET /login/sso/callback": ANYONE,
    "POST /logout": PEOPLE,
    "GET /funds/{fund}/permissions": STAFF,
    "GET /funds/{fund}/security-log": OVERSEERS,
    "GET /api/funds/{fund}/security-log": OVERSEERS,
    "GET /": PEOPLE,
    "GET /funds/{fund}": PEOPLE,
    "GET /funds/{fund}/pulse": PEOPLE,
    "GET /funds/{fund}/receipts": PEOPLE,
    "GET /funds/{fund}/receipts/{id}": PEOPLE,
    "GET /funds/{fund}/member": PEOPLE,
    "GET /funds/{fund}/members": STAFF,
    "GET /funds/{fund}/default": STAFF,
    "GET /funds/{fund}/auction": STAFF,
    "GET /funds/{fund}/journal": STAFF,
    "GET /funds/{fund}/forecast": STAFF,
    "GET /funds/{fund}/instruct": SENDERS,
    "GET /funds/{fund}/instruct/{kind}": SENDERS,
    "POST /funds/{fund}/instruct/{kind}": needing(*ACTS, body=MEGABYTE),
    "POST /funds/{fund}/decision": needing("run-default", body=50 * MEGABYTE),
    "GET /funds/{fund}/bank-statement": needing("treasury"),
    "POST /funds/{fund}/bank-statement": needing("treasury", body=16 * MEGABYTE),
    "GET /funds/{fund}/orders": STAFF,
    "POST /funds/{fund}/orders": needing("treasury", body=MEGABYTE),
    "GET /funds/{fund}/reconciliation": STAFF,
    "POST /funds/{fund}/reconciliation": Permit(STAFF.roles, 16 * MEGABYTE),
    "POST /funds/{fund}/resume": RESUMERS,
    "GET /funds/{fund}/signers": STAFF,
    "POST /funds/{fund}/signers": needing("administer"),
    "POST /funds/{fund}/signers/passkey": SENDERS,
    "POST /funds/{fund}/sign": needing(*ACTS, body=16 * MEGABYTE),
    "GET /funds/{fund}/bid": MEMBERS,
    "POST /funds/{fund}/bid/review": only("member", body=MEGABYTE),
    "POST /funds/{fund}/bid": MEMBERS,
    "GET /funds/{fund}/phoned-bid": DEFAULT_TEAM,
    "POST /funds/{fund}/phoned-bid/review": DEFAULT_TEAM,
    "POST /funds/{fund}/phoned-bid": DEFAULT_TEAM,
    "POST /funds/{fund}/advice": MEMBERS,
    "POST /funds/{fund}/termination": MEMBERS,
    "POST /funds/{fund}/settlement": MEMBERS,
    "GET /invitation": ANYONE,
    "POST /invitation": ANYONE,
    "GET /funds/{fund}/exercise": STAFF,
    "POST /funds/{fund}/exercise": OPERATORS,
    "POST /funds/{fund}/exercise/invitations": only("operator", body=5 * MEGABYTE),
    "POST /funds/{fund}/exercise/script": only("operator", body=MEGABYTE),
    "POST /funds/{fund}/exercise/payment": MEMBERS,
    "GET /funds/{fund}/scorecard": PEOPLE,
    "GET /funds/{fund}/scorecard-workbook": PEOPLE,
    "GET /funds/{fund}/accounts": STAFF,
    "POST /funds/{fund}/porting": DEFAULT_TEAM,
    "GET /funds/{fund}/record-accounts": DEFAULT_TEAM,
    "POST /funds/{fund}/record-accounts": needing("run-default", body=50 * MEGABYTE),
    "GET /funds/{fund}/hedge": DEFAULT_TEAM,
    "POST /funds/{fund}/hedge": needing("run-default", body=50 * MEGABYTE),
    "GET /funds/{fund}/marks": DEFAULT_TEAM,
    "POST /funds/{fund}/marks": needing("run-default", body=50 * MEGABYTE),
    "POST /funds/{fund}/offer-answer": only("member", body=MEGABYTE),
    "GET /funds/{fund}/last-resorts": STAFF,
    "POST /funds/{fund}/last-resorts": needing("run-default", "treasury", body=50 * MEGABYTE),
    "POST /funds/{fund}/voluntary-offer": MEMBERS,
    "POST /funds/{fund}/volunteer": only("member", body=MEGABYTE),
    "GET /api/me": HOLDERS,
    "GET /api/funds": HOLDERS,
    "GET /api/funds/{fund}": STAFF,
    "POST /api/funds/{fund}/instructions": needing(*ACTS, body=2 * MEGABYTE),
    "POST /api/funds/{fund}/defaults": only("operator", "staff", "system", body=2 * MEGABYTE),
    "POST /api/funds/{fund}/amendments": DEFAULT_TEAM,
    "POST /api/funds/{fund}/approvals": needing("approve", "administer"),
    "POST /api/funds/{fund}/rejections": SENDERS,
    "POST /api/funds/{fund}/resume": RESUMERS,
    "POST /api/funds/{fund}/portfolios": needing("run-default", body=50 * MEGABYTE),
    "POST /api/funds/{fund}/bank-statements": needing("treasury", body=16 * MEGABYTE),
    "GET /api/funds/{fund}/orders": STAFF,
    "GET /api/funds/{fund}/payment-file": needing("treasury"),
    "GET /api/funds/{fund}/reconciliation": STAFF,
    "POST /api/funds/{fund}/reconciliation": Permit(STAFF.roles, 16 * MEGABYTE),
    "POST /api/funds/{fund}/bids": MEMBERS,
    "POST /api/funds/{fund}/advice": MEMBERS,
    "POST /api/funds/{fund}/termination": MEMBERS,
    "POST /api/funds/{fund}/settlement": MEMBERS,
    "GET /api/funds/{fund}/settlement": STAFF,
    "GET /api/funds/{fund}/receipts": PEOPLE,
    "GET /api/funds/{fund}/receipts/{id}": HOLDERS,
    "GET /api/funds/{fund}/signers": STAFF,
    "GET /api/funds/{fund}/proposals": STAFF,
    "GET /api/funds/{fund}/defaults": STAFF,
    "GET /api/funds/{fund}/auctions": STAFF,
    "GET /api/funds/{fund}/rounds": STAFF,
    "GET /api/funds/{fund}/journal": STAFF,
    "GET /api/funds/{fund}/forecast": STAFF,
    "GET /api/funds/{fund}/headroom": STAFF,
    "GET /api/funds/{fund}/consequences": STAFF,
    "GET /api/funds/{fund}/outlook": PEOPLE,
    "GET /api/funds/{fund}/notices": PEOPLE,
    "GET /api/funds/{fund}/member": PEOPLE,
    "GET /api/funds/{fund}/explanations": PEOPLE,
    "GET /api/funds/{fund}/statement": PEOPLE,
    "GET /api/funds/{fund}/statement-workbook": PEOPLE,
    "GET /api/funds/{fund}/claim": PEOPLE,
    "GET /api/funds/{fund}/claim-workbook": PEOPLE,
    "GET /api/funds/{fund}/positions": PEOPLE,
    "GET /api/funds/{fund}/transfers": PEOPLE,
    "GET /api/funds/{fund}/accounts": STAFF,
    "POST /api/funds/{fund}/accounts-file": needing("run-default", body=8 * MEGABYTE),
    "POST /api/funds/{fund}/hedged-portfolios": DEFAULT_TEAM,
    "POST /api/funds/{fund}/marks": needing("run-default", body=50 * MEGABYTE),
    "GET /api/funds/{fund}/offers": PEOPLE,
    "POST /api/funds/{fund}/offer-answers": only("member", body=MEGABYTE),
    "GET /api/funds/{fund}/account-positions": PEOPLE,
    "GET /api/funds/{fund}/ported-positions": PEOPLE,
    "GET /api/funds/{fund}/committee-positions": PEOPLE,
    "GET /api/funds/{fund}/open-losses": PEOPLE,
    "POST /api/funds/{fund}/voluntary-offers": MEMBERS,
    "POST /api/funds/{fund}/gains-file": needing("run-default", body=8 * MEGABYTE),
    "POST /api/funds/{fund}/tear-up-announcement": needing("run-default", body=8 * MEGABYTE),
    "POST /api/funds/{fund}/volunteers": only("member", body=MEGABYTE),
    "POST /api/funds/{fund}/tear-up-holdings": needing("run-default", body=50 * MEGABYTE),
    "GET /api/funds/{fund}/tear-ups": STAFF,
    "GET /api/funds/{fund}/tear-up-series": PEOPLE,
    "GET /api/funds/{fund}/ended-contracts": PEOPLE,
    "GET /api/funds/{fund}/post-mortem": STAFF,
    "GET /api/funds/{fund}/workbook": STAFF,
    "GET /api/funds/{fund}/bundle": needing("audit", listed=True),
}
IN_A_PLAY: dict[str, Permit] = {
    "POST /funds/{fund}/play/seat": PEOPLE,
    "POST /funds/{fund}/play/next": OPERATORS,
    "POST /funds/{fund}/play/clock": PEOPLE,
    "POST /funds/{fund}/play/default": PEOPLE,
    "POST /funds/{fund}/play/again": PEOPLE,
    "GET /funds/{fund}/play/end": STAFF,
}
"""Only `backstop play` serves these, and only to someone whom its door has seated."""


class Fit(NamedTuple):
    route: str
    permit: Permit
    parameters: Mapping[str, str]


@lru_cache(maxsize=64)
def permits_for(path: str) -> Mapping[str, Fit]:
    """The routes that this path fits, by method."""
    found: dict[str, Fit] = {}
    for route, permit in (*WHO_MAY.items(), *IN_A_PLAY.items()):
        method, pattern = _compiled(route)
        if match := pattern.fullmatch(path):
            found.setdefault(method, Fit(route, permit, match.groupdict()))
    return found


@cache
def _compiled(route: str) -> tuple[str, re.Pattern[str]]:
    method, template = route.split()
    return method, compile_path(template)[0]
