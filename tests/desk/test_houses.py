"""Nothing that people read of a fund in euros has a dollar sign or Central Time.

The commands come from the program and the pages from the application, so a new one is walked without being listed.
"""

import asyncio
import io
import itertools
import json
import re
import secrets
import zipfile
from contextlib import closing
from typing import Literal, get_args, get_origin

import pytest
import typer
from typer.testing import CliRunner

from desk.audit.bundle import read_bundle
from desk.audit.export import export
from desk.audit.verify import verify
from desk.cli.main import app
from desk.drills.live import Workflows
from desk.drills.playing import play
from desk.drills.scenario import load_scenario
from desk.errors import DeskError
from desk.hosting.home import Home
from desk.web.app import ROUTERS
from desk.web.forms import MODELS
from records.store import Records
from rulebook import almanac
from rulebook import instructions as i
from rulebook.own_funds import SetOwnFunds
from tests.desk.web.support import serving
from tests.support import CASES, ROOT, Driver, M

AMERICAN = re.compile(r"\$|\bUSD\b|[Dd]ollar|\bC[SD]T\b|Central|Chicago|\d-0[56]:00")
NOT_WALKED = {
    **dict.fromkeys(("serve", "web", "worker"), "runs until it is stopped"),
    **dict.fromkeys(("play", "demo"), "is OCC's own example"),
    **dict.fromkeys(("restore", "catch-up"), "needs a home that is not in use"),
    "fund open": "opens another fund",
    "note-backup": "speaks for a home, which here has funds of two houses",
    **dict.fromkeys(("webhook add", "exercise invite"), "would send messages out"),
}
SAMPLES = {
    "AMOUNT": "€1,000,000.00",
    "DATE": "2026-12-01",
    "TIME": "next",
    "DIR": "folder",
    "FILE.zip": "bundle.zip",
    "HOLDINGS": "collateral.csv",
    **dict.fromkeys(("MEASURES", "MEMBERS"), "measures.csv"),
    "EXPOSURES": "exposures.csv",
    "CASH": "cash.csv",
    "EARNED": "interest.csv",
    "FILE": "report.html",
}
"""By a parameter's metavar. Any other is given as 1. A refusal is read by people too."""
SHOWS_SOMETHING = {
    "status",
    "journal",
    "explain",
    "receipts",
    "fund daily",
    "fund refill",
    "recover",
    "drill",
    "forecast",
    "stress",
}


@pytest.fixture
def records(tmp_path):
    (home := Home(tmp_path / "home")).make()
    with closing(Records(home.records_file)) as opened:
        yield opened


@pytest.fixture
async def web(server, records):
    async with serving(records, lambda: server) as running:
        yield running


async def drilled(gateway, path):
    scenario, id_ = load_scenario(path), f"house-{secrets.token_hex(3)}"
    for data in scenario.files:
        gateway.records.put_file(data)
    await play(scenario, Workflows(gateway, id_), id_)
    return Driver(gateway, id_)


def with_an_auction(folder):
    """OCC's example, at a house in euros with little enough of all three own funds for the members to be charged."""
    data = json.loads((CASES / "one-published-10m.json").read_text()) | {"title": "Made up"}
    data["house"] = json.loads((CASES / "house-nasdaq-2018.json").read_text())["house"]
    data["house"]["own_funds"] = dict.fromkeys(("before", "alongside", "after"), "1000000")
    (path := folder / "scenario.json").write_text(json.dumps(data))
    return path


def text_of(data):
    """A workbook and a bundle are read part by part. A workbook writes the rows that each page repeats as $1:$4."""
    if not data.startswith(b"PK"):
        return data.decode()
    with zipfile.ZipFile(io.BytesIO(data)) as parts:
        return re.sub(
            r"<definedNames>.*?</definedNames>",
            "",
            "\n".join(parts.read(n).decode(errors="ignore") for n in parts.namelist()),
        )


def commands(group=None, path=()):
    for name, command in (group or typer.main.get_command(app)).commands.items():
        yield from commands(command, (*path, name)) if hasattr(command, "commands") else [((*path, name), command)]


def arguments(command, samples):
    for parameter in (each for each in command.params if each.required):
        annotation, is_option = parameter.type_descriptor.annotation, parameter.opts[0].startswith("--")
        yield from parameter.opts[:1] * is_option
        if get_origin(annotation) is Literal:
            yield get_args(annotation)[0]
        elif annotation is not bool:
            yield samples.get(parameter.metavar) or samples.get(parameter.name.upper(), "1")


@pytest.fixture
def walk_commands(server, tmp_path, monkeypatch):
    (folder := tmp_path / "work").mkdir()
    monkeypatch.chdir(folder)
    env = {"TEMPORAL_ADDRESS": server.address, "BACKSTOP_HOME": str(tmp_path / "home"), "BACKSTOP_USER": "operator-1"}

    async def walk(fund, default, member, scenario, sending=True):
        own = {"DEFAULT": default, "MEMBER": member, "MEMBER=AMOUNT...": f"{member}=€90m", "SCENARIO": str(scenario)}
        rows = "".join(f"Made up,{id_},{id_},900000000\n" for id_ in fund.state.active)
        (folder / "exposures.csv").write_text(f"scenario,member,group,exposure\n{rows}")
        return await asyncio.to_thread(
            said_by_commands, env | {"BACKSTOP_FUND": fund.id}, SAMPLES | own, folder, sending
        )

    return walk


def said_by_commands(env, samples, folder, sending):
    def run(*words):
        try:
            return CliRunner().invoke(app, words, env=env, input="n\n", catch_exceptions=False).output
        except DeskError as error:
            return str(error)

    for kind in ("collateral", "measures", "cash", "interest"):
        run("template", kind, "-o", f"{kind}.csv")
    given, said = set(folder.iterdir()), {}
    # Retiring ends the drill, so it comes last.
    for path, command in sorted(commands(), key=lambda each: each[0] == ("retire",)):
        name, takes = " ".join(path), {parameter.name for parameter in command.params}
        is_wanted = name not in NOT_WALKED and (sending or not takes & {"by", "scenario", "output", "file"})
        if is_wanted and (takes & {"home", "scenario"} or name == "audit verify"):
            words = [*path, *arguments(command, samples)]
            said[name] = run(*words)
            if "as_json" in takes and not takes & {"by", "scenario", "output"}:
                said[f"{name} --json"] = run(*words, "--json")
    for whose, form in itertools.product(((), ("--member", samples["MEMBER"])), ("html", "xlsx")):
        run("report", samples["DEFAULT"], *whose, "-o", f"report-{len(whose)}.{form}")
    run("stress", samples["EXPOSURES"], "-o", "stress.html", "-o", "stress.xlsx")
    said["notices of a member"] = run("notices", samples["MEMBER"])
    return said | {path.name: text_of(path.read_bytes()) for path in set(folder.iterdir()) - given if path.is_file()}


async def walk_pages(web, fund, default, member, queries, staff=True):
    callers = [await web.signed_in("operator-1"), await web.signed_in(f"{member}-trader", member=member)]
    last_of_each_kind = {receipt.kind: receipt.id for receipt in fund.records.receipts(fund.id)}
    parts = {"fund": [fund.id], "kind": list(MODELS), "id": list(last_of_each_kind.values())}
    queries = {"default": default, "id": default, "member": member, "all": "1"} | queries
    said = {}
    for route in (route for router in ROUTERS for route in router.routes if "GET" in route.methods):
        names = re.findall(r"{(\w+)", route.path)
        query = {each.alias: queries[each.alias] for each in route.dependant.query_params if each.alias in queries}
        for values in itertools.product(*(parts.get(name, ["1"]) for name in names)):
            path = route.path_format.format(**dict(zip(names, values, strict=True)))
            for number, caller in enumerate(callers[: 1 if "kind" in names or (staff and len(names) > 1) else 2]):
                if number == 0 and not staff:
                    continue
                answer = await caller.get(path, **query)
                assert answer.status_code < 500, path
                said[f"{path}, {answer.status_code} to {('staff', 'member')[number]}"] = text_of(answer.content)
    return said


async def walk_histories(fund):
    """The Temporal UI shows these summaries, and the details and sentences in each step's result."""
    said = {}
    async for run in fund.gateway.client.list_workflows(f"BackstopFund = '{fund.id}'"):
        history = await fund.gateway.client.get_workflow_handle(run.id, run_id=run.run_id).fetch_history()
        results = (e.activity_task_completed_event_attributes.result.payloads for e in history.events)
        payloads = [*(event.user_metadata.summary for event in history.events), *itertools.chain(*results)]
        said[run.id] = "\n".join(payload.data.decode() for payload in payloads)
    return said


def american(said):
    found = {place: AMERICAN.search(text) for place, text in said.items()}
    return {place: at.string[max(0, at.start() - 40) : at.end() + 40] for place, at in found.items() if at}


@pytest.mark.exhaustive
async def test_after_the_nasdaq_drill_nothing_has_a_dollar_sign_or_central_time(gateway, web, walk_commands):
    fund = await drilled(gateway, CASES / "house-nasdaq-2018.json")
    pages, histories = await walk_pages(web, fund, "X", "LARGE", {}), await walk_histories(fund)
    said = await walk_commands(fund, "X", "LARGE", ROOT / "examples" / "nasdaq-2018.json")

    assert american(pages | histories | said) == {}
    assert set(NOT_WALKED) <= {" ".join(path) for path, _ in commands()}
    assert {name for name in SHOWS_SOMETHING if "€" not in said[name]} == set()
    assert "CEST" in said["status"]
    assert "€" in said["report-0.html"]
    assert "Amounts are euros, and times Stockholm time" in said["report-2.xlsx"]
    assert "€7,000,000.00" in pages[f"/funds/{fund.id}, 200 to staff"]
    assert sum("€" in page for page in pages.values()) > 12
    assert "CEST" in histories[f"{fund.id}/fund"]


@pytest.mark.exhaustive
async def test_auctions_follow_their_house_while_a_fund_in_dollars_runs_beside_them(
    gateway, web, walk_commands, tmp_path
):
    euros, dollars = await asyncio.gather(
        drilled(gateway, with_an_auction(tmp_path)), drilled(gateway, CASES / "one-published-10m.json")
    )
    await euros.open_auction("E")
    operator = await web.signed_in("operator-2")

    async def read_the_other():
        return [(await operator.get(f"/funds/{dollars.id}")).text for _ in range(3)]

    pages, beside = await asyncio.gather(walk_pages(web, euros, "D", "C", {"portfolio": "P1"}), read_the_other())
    bidder = await web.signed_in("A-trader", member="A")
    pages["bid"] = (await bidder.get(f"/funds/{euros.id}/bid", default="E", portfolio="P1")).text
    own = {place: page for place, page in pages.items() if euros.id in place or place == "bid"}
    said = await walk_commands(euros, "D", "C", "", sending=False)
    del said["token list"]  # it is about a home whose funds share no clock
    assert american(own | said | await walk_histories(euros)) == {}
    assert "−€75,000,000.00" in said["auction"]
    assert "price in euros" in pages["bid"]
    assert "−€35,000,000.00" in pages[f"/funds/{euros.id}/auction, 200 to staff"]
    beside += [notice.text for notice in dollars.notices("call", "C")]
    assert all("$" in text and re.search("C[SD]T", text) and "€" not in text for text in beside)


async def test_a_later_library_with_other_holidays_and_clocks_cannot_change_an_audit(gateway, tmp_path, monkeypatch):
    fund = await drilled(gateway, CASES / "house-easter-in-europe.json")
    await fund.book(i.RecordOtherLoss(case="bank", amount=50 * M, nature="bank-failure", reason="made up"))
    await fund.book(SetOwnFunds(after=M, reason="made up"))
    (tmp_path / "bundle.zip").write_bytes(await export(gateway.client, gateway.records, fund.id))
    offsets = almanac.published_offsets
    for module, name, later in (
        ("calendar", "published_days", lambda *_: ()),
        ("zones", "published_offsets", lambda _, year: offsets("Asia/Tokyo", year)),
    ):
        monkeypatch.setattr(f"rulebook.{module}.{name}", later)
        monkeypatch.setattr(almanac, name, later)
    verdict = await asyncio.to_thread(verify, read_bundle(tmp_path / "bundle.zip", 100))
    assert verdict.findings == []
    assert any("2026-04-06" in str(remark) for remark in verdict.remarks)
