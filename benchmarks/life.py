"""The made-up life of a fund: payments every weekday, a margin call a week, a resizing a month, and crises."""

import json
import random
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial

from benchmarks.common import scenario_of
from desk.drills.scenario import load_scenario
from desk.drills.script import PROPOSER, Script, _Event, _Rank
from rulebook import instructions, upkeep
from rulebook.calendar import day_of
from rulebook.occ.sizing.members import Measures

MEMBERS, PAYMENTS_A_DAY = 110, 114
BEGINS = datetime.fromisoformat("2026-01-05T16:00+00:00")
YEAR = timedelta(days=365.25)
CRISIS_WEEKS = 130
"""The first comes in the ninth week. Each has two defaults with auctions, and losses that pass the fund's size."""


def weekdays(years):
    days = (BEGINS + timedelta(days=number) for number in range(round(YEAR.days * years + years / 4)))
    return [day for day in days if day.weekday() < 5]


def crises(years, folder):
    """The scenario of the fund's defaults. The defaulters are members besides the 110, and never bid."""
    made = scenario_of(MEMBERS)
    *members, defaulter = made["members"]
    (default,), defaults = made["defaults"], []
    for week in range(8, int(YEAR * years / timedelta(weeks=1)) - 8, CRISIS_WEEKS):
        for later in (0, 2):
            day = (BEGINS + timedelta(weeks=week, days=later)).date()
            members.append(defaulter | {"id": (id_ := f"X{len(defaults)}"), "otc_risk_margin": 0})
            losses = [{"at": f"{day + timedelta(days=1)}T16:00", "amount": 15 * 10**9}]
            defaults.append(default | {"member": id_, "suspended_at": f"{day}T08:00", "losses": losses})
    (path := folder / "crises.json").write_text(json.dumps(made | {"members": members, "defaults": defaults}))
    return load_scenario(path)


@dataclass
class Life(Script):
    """The script of the crises, with ordinary days around them. `evening` is awaited after each of those."""

    days: list[datetime] = field(default_factory=list)
    evening: Callable[[datetime], Awaitable[None]] | None = None
    _draw: random.Random = field(default_factory=lambda: random.Random(1006))

    def _events(self):
        yield from super()._events()
        for before, day in zip([None, *self.days], self.days, strict=False):
            if before and before.month != day.month:
                yield _Event(day, _Rank.POSITIONS, self._resize)
            if day.weekday() == 2:
                yield _Event(day, _Rank.POSITIONS, self._call_margin)
            yield _Event(day, _Rank.POSITIONS, partial(self._take_payments, day))

    def _payment(self, number, day):
        amount = Decimal(self._draw.randint(100, 10**6)) / 100
        return instructions.RecordPayment(member=f"M{number % MEMBERS:04}", amount=amount, reference=str(day_of(day)))

    async def _take_payments(self, day):
        await self._insist_on_all([(self._payment(n, day), PROPOSER, "a payment") for n in range(PAYMENTS_A_DAY)])
        await self.evening(day)

    async def _call_margin(self):
        member, amount = f"M{self._draw.randrange(MEMBERS):04}", Decimal(self._draw.randint(10**6, 10**7))
        await self._insist(upkeep.IssueMarginCall(member=member, amount=amount), "a margin call")
        number = (await self.engine.fund()).margin_calls[-1].number
        await self._insist(upkeep.PayMarginCall(call=number, amount=amount), "a margin payment")

    async def _resize(self):
        fund, draw = await self.engine.fund(), self._draw
        before = fund.upkeep.size or sum(member.required for member in fund.active.values())
        size = round(before * draw.randint(98, 103) / 100, 2)
        names = ("total_risk", "open_interest", "volume")
        rows = [Measures(id=id_, **{name: draw.randint(10**5, 10**6) for name in names}) for id_ in fund.active]
        await self._book(upkeep.Resize(cause="monthly", size=size, members=tuple(rows)), "a resizing", "Resizing")
