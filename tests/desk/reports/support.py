"""Funds to report on, played by the pure rules and written into real records."""

import asyncio
import json
import re
from decimal import Decimal
from fractions import Fraction
from unittest.mock import patch

from desk.drills import rehearsal
from desk.drills.engine import Order
from desk.drills.format import parse_time
from desk.drills.playing import play
from desk.drills.rehearsal import Rehearsal
from desk.drills.scenario import load_scenario
from records.batch import Batch
from rulebook import instructions as i
from rulebook.fund.step import Opening
from rulebook.money import rounded
from rulebook.output import Output
from rulebook.procedure.stepping import take_steps
from tests.support import CASES, ONE, PLAIN, TWO

FUND = "made-up"
ALL_CASES = sorted(path.stem for path in CASES.glob("*.json") if not path.stem.endswith(".expected"))


class RecordedRehearsal(Rehearsal):
    """A rehearsal that keeps its notices and receipts too."""

    def __init__(self):
        super().__init__()
        self.notice_sets, self.receipts = [], []

    def _step(self, workflow, contents, waiting):
        with patch.object(rehearsal, "take_steps", self._keeping_notices):
            return super()._step(workflow, contents, waiting)

    def _keeping_notices(self, *arguments, **options):
        outcome = take_steps(*arguments, **options)
        self.notice_sets += outcome.work.notice_sets
        return outcome

    async def send(self, orders):
        self.receipts += (receipts := await super().send(orders))
        return receipts

    @classmethod
    def played(cls, path):
        asyncio.run(play(load_scenario(path), played := cls(), FUND))
        return played

    @classmethod
    def opened(cls, members=PLAIN):
        opening = Opening(id=FUND, by=ONE, members=members, drill_at=parse_time("2026-03-02T08:00"), scripted=True)
        asyncio.run((played := cls()).open(opening))
        return played

    def do(self, instruction, by=ONE):
        [receipt] = asyncio.run(self.send([Order(instruction, by, f"test-{len(self.receipts)}")]))
        assert receipt.status == "accepted", receipt.text
        return receipt

    def book(self, instruction):
        proposed = self.do(instruction)
        return self.do(i.Approve(proposal=proposed.proposal, figures=proposed.figures), TWO).entry

    def suspend(self, member, **report):
        self.book(i.ReportDefault(member=member, **report))
        self.do(i.DecideAuction(default=member, cut_short="nothing to auction"))

    def default(self, member, loss, **report):
        self.suspend(member, **report)
        return self.book(i.RecordLoss(default=member, amount=loss))

    def move_clock(self, to):
        self.do(i.MoveClock(to=parse_time(to)))

    def write(self, records):
        outturn = asyncio.run(self.outturn())
        output = Output(entries=outturn.journal, notice_sets=self.notice_sets, receipts=self.receipts)
        whole = Batch(fund=FUND, output=output, state=outturn.fund, periods=outturn.periods, rounds=outturn.rounds)
        for number, batch in enumerate([whole, *(Batch(fund=FUND, auction=view) for view in outturn.auctions)]):
            records.write(batch.but(workflow=FUND, number=number), "run")
        return outturn


def case(name):
    return RecordedRehearsal.played(CASES / f"{name}.json")


def scenario(folder, data):
    (path := folder / "scenario.json").write_text(json.dumps(data))
    return path


def published():
    return json.loads((CASES / "one-published-10m.json").read_text())


def crowd(members=111):
    """A made-up default: 440 bids, one of them outlying, and a loss that reaches every member."""
    ids = [f"M{n:03}" for n in range(members)]
    bids = [
        {"member": id_, "percent": f"0.{30 + n % 17}", "price": str(-900_000_000 - (n * 37 + k * 101) % 440 * 750_000)}
        for n, id_ in enumerate(ids[1:])
        for k in range(4)
    ]
    bids[0]["price"] = "-90000000000"
    rows = [
        {"id": id_, "name": f"Made-up Clearing {n} LLC", "required": str(500_000 + (n * 7919) % 113 * 1_700_003)}
        | {"otc_risk_margin": str(1_000_000 + (n * 31) % 59 * 70_001)}
        for n, id_ in enumerate(ids)
    ]
    default = {"member": ids[0], "suspended_at": "2026-03-02T08:00", "margin": "400000000"}
    default["portfolios"] = [{"id": "P1", "nav": "-850000000", "rounds": [{"bids": bids}]}]
    default["losses"] = [{"at": "2026-03-03T16:00", "amount": "24000000000.01"}]
    default["recoveries"] = [{"at": "2026-04-20T10:00", "amount": "1000000000"}]
    return {"title": "Made up.", "members": rows, "defaults": [default]}


def calculated(formula):
    """What a calculator with enough digits gives. It knows nothing of the rulebook."""
    text = (
        re.sub(r"[A-Z]{3}\s", "", formula)
        .translate(str.maketrans({"×": "*", "÷": "/", "−": "-", "$": None, "€": None, "£": None, ",": None}))
        .replace(";", ",")
    )
    assert re.fullmatch(r"(?:min|max|[\d.%(),*/+\- ])+", text), formula
    text = re.sub(r"([\d.]+)(%?)", lambda found: f"(F('{found[1]}') / {100 if found[2] else 1})", text)
    return eval(text, {"__builtins__": {}, "F": Fraction, "min": min, "max": max})


def check_arithmetic(explanation):
    for line in (line for step in explanation.steps for line in step.lines):
        shown, worked = calculated(line.value), calculated(line.formula)
        places = 12 if line.value.endswith("%") else len(line.value.partition(".")[2])
        assert Fraction(rounded(worked, places)) == shown, line
        assert line.amount is None or Fraction(line.amount) == shown


def result(explanation, step, label):
    """The sum of the amounts that steps of a kind work out under a label."""
    lines = (line for found in explanation.steps if found.id == step for line in found.lines)
    return sum((line.amount for line in lines if line.label.startswith(label) and line.amount is not None), Decimal(0))
