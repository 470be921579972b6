"""Single sign-on against a stand-in provider, which can answer wrongly. The browser test has a real one."""

import base64
import hashlib
import json
import time
from contextlib import AsyncExitStack
from urllib.parse import parse_qsl, urlsplit

import pytest
from joserfc import jwt
from joserfc.jwk import ECKey
from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route

from desk.errors import InputError
from desk.hosting.sso_settings import SsoSettings, sso_settings
from desk.queries.security import security_events
from desk.web.listening import bind, listening, url_of
from desk.web.provider import Provider
from records.access import Account
from tests.desk.web.support import Caller

KEY = ECKey.generate_key("P-256", {"kid": "1"})
GROUPS = {"risk": ["run-default"], "approvers": ["approve"], "ops": ["operator"]}


class StandIn:
    def __init__(self, web, url, stop):
        self.web, self.url, self.stop = web, url, stop
        self.asked, self.claims, self.key, self.info = {}, {}, KEY, {}
        routes = [Route("/.well-known/openid-configuration", self.describe), Route("/keys", self.keys)]
        self.app = Starlette(routes=[*routes, Route("/token", self.token, methods=["POST"]), Route("/me", self.me)])

    def configure(self, **more):
        settings = SsoSettings(issuer=self.url, client_id="backstop", url=self.web.url, groups=GROUPS, **more)
        self.web.app.state.provider = Provider(settings)

    async def describe(self, _):
        places = {"authorization_endpoint": "auth", "token_endpoint": "token", "jwks_uri": "keys"}
        places = {name: f"{self.url}/{path}" for name, path in (places | {"userinfo_endpoint": "me"}).items()}
        return JSONResponse(places | {"issuer": self.url, "id_token_signing_alg_values_supported": ["ES256", "none"]})

    async def keys(self, _):
        return JSONResponse({"keys": [KEY.as_dict(private=False)]})

    async def me(self, _):
        return JSONResponse({"sub": self.claims["sub"]} | self.info)

    async def token(self, request):
        proof = hashlib.sha256((await request.form())["code_verifier"].encode()).digest()
        assert (encoded(proof), "S256") == (self.asked["code_challenge"], self.asked["code_challenge_method"])
        if self.key:
            id_token = jwt.encode({"alg": "ES256", "kid": "1"}, self.claims, self.key)
        else:
            id_token = ".".join([*(encoded(json.dumps(part).encode()) for part in ({"alg": "none"}, self.claims)), ""])
        return JSONResponse({"access_token": "the-access-token", "token_type": "Bearer", "id_token": id_token})

    async def sign_in(self, state=None, before_return=None, **claims):
        """Returns the desk's last answer, and whom its cookie then lets in."""
        http, now = self.web.http, int(time.time())
        began = await http.get("/login/sso", params={"next": "/funds/main"})
        self.asked = dict(parse_qsl(urlsplit(began.headers["location"]).query))
        usual = {"iss": self.url, "aud": "backstop", "nonce": self.asked["nonce"], "iat": now, "exp": now + 60}
        claims = usual | {"sub": "1", "name": "Ann Lee", "groups": ["risk", "canteen"]} | claims
        self.claims = {name: value for name, value in claims.items() if value is not None}
        if before_return:
            await before_return()
        answer = await http.get("/login/sso/callback", params={"code": "a-code", "state": state or self.asked["state"]})
        self.session = Caller(http, {"Cookie": f"backstop_session={http.cookies.get('backstop_session')}"})
        http.cookies.clear()
        me = await self.session.get("/api/me")
        return answer, me.json() if me.status_code == 200 else None


def encoded(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


@pytest.fixture
async def provider(web):
    async with AsyncExitStack() as running:
        bound = running.enter_context(bind("127.0.0.1", 0))
        stand_in = StandIn(web, url_of(bound), running.aclose)
        stand_in.configure()
        await running.enter_async_context(listening(stand_in.app, bound))
        yield stand_in


async def test_an_id_token_with_the_wrong_issuer_audience_nonce_expiry_or_signature_lets_nobody_in(provider, records):
    for wrong, key, cause in (
        ({"iss": "https://other.example"}, KEY, "another issuer"),
        ({"aud": "other"}, KEY, "another application"),
        ({"nonce": "other"}, KEY, "another sign-in"),
        ({"nonce": None}, KEY, "another sign-in"),
        ({"exp": int(time.time()) - 61}, KEY, "has expired"),
        ({}, ECKey.generate_key("P-256"), "bad_signature"),
        ({}, None, "was not accepted"),
        ({"state": "other"}, KEY, "not begun in this browser"),
    ):
        provider.key = key
        answer, me = await provider.sign_in(**wrong)
        assert (answer.status_code, me, cause in answer.text) == (401, None, True), (wrong, answer.text)
    events = security_events(records)
    assert ([event.kind for event in events], provider.web.access.tokens()) == (["sign-in-refused"] * 8, [])
    answer, me = await provider.sign_in()
    assert (answer.headers["location"], me["name"], me["permissions"]) == ("/funds/main", "Ann Lee", ["run-default"])
    assert not any(secret in str(security_events(records)) for secret in ("a-code", "the-access-token", "eyJ"))


async def test_a_provider_that_is_down_gives_a_clear_page_and_those_signed_in_go_on(provider, monkeypatch):
    monkeypatch.setattr("desk.web.provider.FRESH_SECONDS", 0)
    await provider.sign_in()
    earlier = provider.session
    midway, me = await provider.sign_in(before_return=provider.stop)
    for page in (midway, await provider.web.http.get("/login/sso")):
        assert (page.status_code, me) == (503, None)
        assert "provider of single sign-on is not answering" in page.text and "Your token" in page.text
    assert (await earlier.get("/api/me")).status_code == 200


async def test_a_person_is_known_by_subject_and_nobody_else_can_take_or_imitate_their_name(provider):
    access = provider.web.access
    provider.web.token("Bo Chen")
    await provider.sign_in()
    first = provider.session
    _, me = await provider.sign_in(name="Bo Chen", groups=["ops"])
    assert (me["name"], me["role"]) == ("Ann Lee", "operator")
    for name, cause in (("ann lee", "already belongs"), ("\u0410nn Lee", "looks like"), ("Bo Chen", "already belongs")):
        answer, me = await provider.sign_in(sub="2", name=name)
        assert (answer.status_code, me, cause in answer.text) == (403, None, True)
    access.link(Account(issuer=provider.url, subject="2"), "Bo Chen", "administrator")
    assert (await provider.sign_in(sub="2", name="B. Chen"))[1]["name"] == "Bo Chen"
    access.revoke([Account(issuer=provider.url, subject="2").id])
    assert (await provider.session.get("/api/me")).status_code == 401
    assert "has been revoked" in (await provider.sign_in(sub="2"))[0].text
    assert "in no group" in (await provider.sign_in(groups=[]))[0].text
    assert (await first.get("/api/me")).status_code == 401


async def test_claims_give_a_member_and_a_second_factor_can_be_required(provider, fund):
    provider.configure(member_claim="firm", member_fund=fund.id, require_second_factor=True, second_factor_acr=["gold"])
    for claims, cause in (
        ({"amr": ["pwd"]}, "requires a second factor"),
        ({"amr": ["mfa"], "firm": "A"}, "more than one party"),
        ({"amr": ["mfa"], "firm": "Q", "groups": None}, "not a member"),
    ):
        answer, me = await provider.sign_in(**claims)
        assert (me, cause in answer.text) == (None, True)
    provider.info = {"name": "A trader", "firm": "A"}  # some providers keep these out of the ID token
    _, me = await provider.sign_in(acr="gold", name=None, groups=None)
    assert me == {"name": "A trader", "role": "member", "member": "A", "fund": fund.id}


def test_wrong_settings_are_refused_with_their_place(tmp_path, monkeypatch):
    (file := tmp_path / "sso.toml").write_text(
        'issuer = "http://id.example"\nclient_id = "x"\nurl = "https://desk.example"\n[groups]\nrisk = ["root"]'
    )
    monkeypatch.setenv("BACKSTOP_SSO", str(file))
    with pytest.raises(InputError, match=r"(?s)sso.toml: issuer: .*https.*sso.toml: groups.risk"):
        sso_settings()
