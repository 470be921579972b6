"""A program reports a default with its accounts from files, hedges one, and auctions it."""

from tests.support import ONE, ROOT, TWO

EXAMPLE = ROOT / "examples" / "accounts"


async def test_accounts_go_from_files_to_a_hedged_auction(web, fund):
    one, two, api = web.caller(ONE), web.caller(TWO), f"/api/funds/{fund.id}"

    async def upload(route, name):
        return (await one.request("POST", f"{api}/{route}", content=(EXAMPLE / name).read_bytes())).json()

    async def send(kind, **fields):
        answer = await one.post(f"{api}/instructions", {"kind": kind, "default": "D"} | fields)
        return answer.status_code, answer.json()["text"]

    held = {part["id"]: part for part in await upload("portfolios?split_by=account", "positions.csv")}
    accounts = [each | held[each["id"]] for each in await upload("accounts-file?default=D", "accounts.csv")]
    proposed = (await one.post(f"{api}/defaults", {"member": "D", "accounts": accounts})).json()
    assert len((await two.get(f"{api}/accounts", default="D")).json()["proposed"]) == 4
    await two.post(f"{api}/approvals", {name: proposed[name] for name in ("proposal", "figures")})
    (trade,) = await upload("portfolios", "hedge.csv")
    await send(
        "record-hedge", account="house", amount="1", reason="Puts", nav=trade["nav"], positions=trade["positions"]
    )
    status, text = await send("decide-auction", portfolios=[held["house"] | {"account": "house"}], cut_short="now")
    assert (status, "must be sold with portfolio house" in text) == (409, True)
    hedged = (await one.post(f"{api}/hedged-portfolios", {"default": "D", "accounts": ["house"]})).json()
    assert hedged[0]["nav"] == "-31400000.00"
    assert (await send("decide-auction", portfolios=hedged, cut_short="now"))[0] == 200
    await fund.until(lambda: fund.state.cases["D"].on_offer)
    house = (await one.get(f"{api}/accounts", default="D")).json()["accounts"][0]
    assert (house["costs"], house["not_portable"][:31]) == ("1.00", "Account house is a firm account")

    async def mark(query=""):
        body, once = (EXAMPLE / "marks.csv").read_bytes(), {"Idempotency-Key": "monday"}
        return (await one.request("POST", f"{api}/marks?default=D{query}", once, content=body)).json()

    preview = await mark("&preview=true")
    assert "reaches the members" in preview["warnings"][-1]
    assert [(await mark())["status"] for _ in range(2)] == ["accepted", "repeated"]
    assert (await one.get(f"{api}/accounts", default="D")).json()["nav"] == preview["nav_after"]
    assert (await one.get(f"{api}/forecast", loss="D", discount="0")).json()["defaults"][0]["charges"][0][
        "proportionate"
    ]
