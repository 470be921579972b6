"""running-home.tar.xz: a backup of a home in the middle of four defaults. running-home.json says how to finish it.

The home must behave in ten years as it does today, so it is stored as time would leave it. Its drill clock stands two
minutes before the end of the cooling-off period, and no other deadline is further off, so every timer is overdue at
any opening. The closed runs are archived and then deleted from Temporal, as its retention would delete them.
"""
# isort: skip_file

import asyncio
import json
import tarfile
import time
from collections import Counter

from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python
from temporalio.api.common.v1 import WorkflowExecution
from temporalio.api.workflowservice.v1 import DeleteWorkflowExecutionRequest
from temporalio.service import RPCError

from common import bundle_of, in_home, scratch, store_bundle, vacuum
from desk.drills.format import parse_time
from desk.files.positions import positions_to_bytes, read_positions
from desk.hosting.archiving import archive
from desk.hosting.backups import back_up, restore
from desk.hosting.home import Home
from desk.hosting.server import SETTINGS
from desk.hosting.working import working
from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.fund.state import Founder
from rulebook.fund.step import Opening
from rulebook.messages import Instruction
from rulebook.occ.positions import nav
from tests.support import ONE, PUBLISHED, PUBLISHED_BIDS, ROOT, TWO, Driver, M, bids

FUND = "running"
MEMBERS = (*PUBLISHED, *(Founder(id=id_, required=n * M) for id_, n in zip("FGH", (20, 15, 10), strict=True)))
LONGEST_TIMER_SECONDS = 120
PAYMENTS = {
    "explicit_key": (i.RecordPayment(member="A", amount=10 * M), "wire-0001"),
    "derived_key": (i.RecordPayment(member="B", amount=7 * M, reference="FEDWIRE 20260302-000417"), None),
    "reversed": (i.RecordPayment(member="C", amount=3 * M), None),
}


def bid(default, member, *pairs):
    return i.SubmitBids(default=default, portfolio="P1", round=1, member=member, bids=bids(*pairs))


def move(to):
    return i.MoveClock(to=parse_time(to))


async def open_auction(fund, default, portfolio, minutes=60):
    await fund.book(i.ReportDefault(member=default, margin=20 * M))
    await fund.do(i.DecideAuction(default=default, portfolios=(portfolio,), minutes=minutes, cut_short="no time"))
    await fund.auction_phase(default, "bidding")


async def sell(fund, default):
    await open_auction(fund, default, i.Portfolio(id="P1", nav=-35 * M))
    for member, pairs in PUBLISHED_BIDS.items():
        await fund.do(bid(default, member, *pairs), f"{member}-trader")
    await fund.do(i.MoveClock(to=fund.records.auction(FUND, default, "P1").round.closes_at))
    await fund.auction_phase(default, "decision")
    await fund.book(i.ProposeOutcome(default=default, portfolio="P1", round=1))
    await fund.phase(default, "loss")


async def run_into_the_middle(fund):
    await sell(fund, "D")
    await fund.book(i.RecordLoss(default="D", amount=150 * M))
    paid = {name: await fund.do(payment, key=key) for name, (payment, key) in PAYMENTS.items()}
    await fund.book(i.Reverse(entry=paid["reversed"].entry, reason="it never arrived"))
    rejected = await fund.do(i.RecordRecovery(case="D", amount=5 * M))
    await fund.do(i.Reject(proposal=rejected.proposal, reason="the money has not come"), TWO)

    await fund.move_clock("2026-03-17T20:00")
    await sell(fund, "F")
    await fund.move_clock("2026-03-17T22:59")
    (positions,) = read_positions(ROOT / "examples/published/positions.csv").values()
    sha256 = fund.records.put_file(positions_to_bytes(positions))
    await open_auction(fund, "G", i.Portfolio(id="P1", nav=nav(positions), positions=sha256))
    made = [
        await fund.do(submission, f"{submission.member}-trader")
        for submission in (bid("G", "A", ("30", -60)), bid("G", "B", ("27.6", -45)), bid("G", "A", ("46", -42)))
    ]
    await fund.book(i.ReportDefault(member="H", margin=2 * M, consultation_minutes=60))
    await fund.do(i.Advise(default="H", member="A", text="Close it out in the market."), "A-trader")
    await fund.do(i.Advise(default="H", member="B", topic="hedge", text="Hedge first."), "B-trader")
    await fund.do(i.AnswerAdvice(default="H", numbers=(1,), accept=True))
    await fund.do(u.IssueMarginCall(member="E", amount=4 * M))
    await fund.move_clock("2026-03-17T23:58")
    charge = await fund.do(i.RecordLoss(default="F", amount=90 * M))
    await fund.phase("F", "charge")

    def sent(receipt):
        return receipt.model_dump(mode="json", include={"by", "key", "instruction"})

    return {
        "fund": FUND,
        "clock": fund.state.now,
        "period": fund.state.period.model_dump(include={"first_day", "last_day"}),
        "phases": {default.member: default.phase for default in fund.records.defaults(FUND)},
        "waiting": {"proposal": charge.proposal, "figures": charge.figures, **sent(charge)},
        "rejected": {"proposal": rejected.proposal, "figures": rejected.figures, **sent(rejected)},
        "payments": {name: {"entry": receipt.entry, **sent(receipt)} for name, receipt in paid.items()},
        "bids": [sent(receipt) for receipt in made],
        "positions": sha256,
        "margin_call": fund.state.margin_calls[0].model_dump(include={"number", "member", "amount", "due"}),
        "accounts": fund.state.accounts,
    }


def further_steps(facts):
    """Send each `instruction` as `by`, with its `key` if it has one, and expect a receipt of that `status`.

    Then `approved_by` approves the proposal that it made, under the receipt's figures code. Then wait until the default
    in `wait_for`, or its auction if a portfolio is named, is in that phase.
    """

    def step(instruction, by=ONE, status="accepted", **more):
        as_json = instruction.model_dump(mode="json", exclude_defaults=True)
        more = {name: value for name, value in more.items() if value}
        return {"instruction": {"kind": instruction.kind} | as_json, "by": by, "status": status, **more}

    def reaching(default, phase, **portfolio):
        return {"default": default, **portfolio, "phase": phase}

    waiting, (explicit, key) = facts["waiting"], PAYMENTS["explicit_key"]
    return [
        step(i.Approve(proposal=waiting["proposal"], figures=waiting["figures"]), TWO),
        step(explicit, key=key, status="repeated"),
        step(explicit.but(amount=11 * M), key=key, status="refused"),
        step(PAYMENTS["derived_key"][0], status="repeated"),
        step(PAYMENTS["reversed"][0]),  # its reversal freed its key
        step(u.PayMarginCall(call=1, amount=4 * M)),
        step(bid("G", "A", ("46", -42)), "A-trader", "repeated"),
        step(bid("G", "E", ("32.2", -70)), "E-trader"),
        step(i.Advise(default="H", member="C", text="Hold no auction."), "C-trader"),
        step(move("2026-03-18T08:00"), wait_for=reaching("G", "decision", portfolio="P1")),
        step(bid("G", "C", ("9.2", -50)), "C-trader", "refused"),
        step(i.ProposeOutcome(default="G", portfolio="P1", round=1), approved_by=TWO, wait_for=reaching("G", "loss")),
        step(i.RecordLoss(default="G", amount=40 * M), approved_by=TWO),
        step(i.AnswerAdvice(default="H", numbers=(2, 3), accept=True)),
        step(i.DecideAuction(default="H"), wait_for=reaching("H", "loss")),
        step(i.RecordLoss(default="H", amount=30 * M), approved_by=TWO),
        step(i.RecordRecovery(case="D", amount=5 * M), approved_by=TWO),  # the rejection freed its key
        step(move("2026-03-24T12:00"), wait_for=reaching("H", "closed")),
    ]


async def delete_closed_runs(gateway):
    client = gateway.client
    await archive(client, gateway.records, FUND)
    still_open = {run.run for run in gateway.records.archive.unfinished(FUND)}
    closed = [run for run, _ in gateway.records.archive.histories(FUND) if run.run not in still_open]
    for run in closed:
        execution = WorkflowExecution(workflow_id=run.workflow, run_id=run.run)
        request = DeleteWorkflowExecutionRequest(namespace=client.namespace, workflow_execution=execution)
        await client.workflow_service.delete_workflow_execution(request)
    async with asyncio.timeout(30):
        for run in closed:
            try:
                while await client.get_workflow_handle(run.workflow, run_id=run.run).describe():
                    await asyncio.sleep(0.2)
            except RPCError:
                print("deleted", run.workflow)


async def begin(gateway):
    async with working(gateway.client, gateway.records):
        start = parse_time("2026-03-02T08:00")
        await gateway.open_fund(Opening(id=FUND, by=ONE, members=MEMBERS, drill_at=start, scripted=True), 300)
        facts = await run_into_the_middle(Driver(gateway, FUND))
        await asyncio.sleep(3)  # let the last workflow tasks finish
    await delete_closed_runs(gateway)
    return facts


async def finish(gateway, steps):
    fund, records = Driver(gateway, FUND), gateway.records
    async with working(gateway.client, records):
        for step in steps:
            instruction = TypeAdapter(Instruction).validate_python(step["instruction"])
            receipt = await fund.send(instruction, step["by"], step.get("key"))
            assert receipt.status == step["status"], receipt.text
            if "approved_by" in step:
                assert (await fund.approve(receipt, step["approved_by"])).status == "accepted"
            match step.get("wait_for"):
                case {"default": default, "portfolio": portfolio, "phase": phase}:
                    await fund.auction_phase(default, phase, portfolio)
                case {"default": default, "phase": phase}:
                    await fund.phase(default, phase)
        bundle = await bundle_of(gateway, FUND)
    amounts = {"number": True, "kind": True, "case": True, "movements": {"__all__": {"debit", "credit"}}}
    return bundle, {
        "accounts": fund.state.accounts,
        "members": {id_: m.model_dump(include={"status", "called", "paid"}) for id_, m in fund.state.members.items()},
        "phases": {default.member: default.phase for default in records.defaults(FUND)},
        "periods": records.periods(FUND),
        "outcome_of_the_open_round": records.rounds(FUND, "G")[-1].outcome,
        "notices": dict(sorted(Counter(notice.kind for notice in records.notices(FUND)).items())),
        "journal": [entry.model_dump(include=amounts) for entry in records.journal(FUND)],
    }


def without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def make(folder):
    SETTINGS["history.transferProcessorEnsureCloseBeforeDelete"] = "false"  # or deleting a run takes 40 s
    with scratch() as place:
        home = Home(place / "home")
        facts = in_home(home.path, begin)
        vacuum(home.records_file)
        vacuum(home.temporal_file)
        back_up(home, place / "backup")
        with tarfile.open(folder / "running-home.tar.xz", "x:xz") as tar:
            for name in ("backup.json", "records.db", "temporal.db"):
                tar.add(place / "backup" / name, name, filter=without_owner)

        time.sleep(LONGEST_TIMER_SECONDS + 5)
        restore(place / "backup", Home(place / "later"))
        steps = further_steps(facts)
        bundle, finished = in_home(place / "later", lambda gateway: finish(gateway, steps))
        store_bundle(place / "finished.zip", bundle)
    about = " ".join(further_steps.__doc__.split())
    described = to_jsonable_python(facts | {"how_to_read_the_steps": about, "steps": steps, "finished": finished})
    (folder / "running-home.json").write_text(json.dumps(described, indent=1) + "\n")
