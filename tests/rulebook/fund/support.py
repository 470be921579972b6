"""A small fund whose contributions are round numbers, and the check that its audit bundle verifies."""

import asyncio
from decimal import Decimal

from desk.audit.bundle import read_bundle
from desk.audit.export import export
from desk.audit.verify import verify
from rulebook.editions import Rules
from rulebook.occ.sizing.collateral import Holding
from rulebook.occ.sizing.members import Measures
from rulebook.occ.sizing.parameters import SizingRules
from rulebook.upkeep import Resize
from tests.rulebook.fund.pure import PureFund
from tests.support import PLAIN, M

# The members open with A 100, B 60, C 40, X 10, Y 20 and Z 30 million. With no fixed amount, a tenth of each is cash.
RULES = Rules(sizing=SizingRules(fixed_amount=0, cash_requirement=26 * M))
OPENING = {founder.id: founder.required / M for founder in PLAIN}


def small_fund(at="2026-06-02T16:00"):
    return PureFund(at=at, rules=RULES)


def resizing(cause="monthly", more=None, **millions):
    """A resizing that gives these members these contributions, and the others what they opened with."""
    wanted = {id_: Decimal(n) for id_, n in (OPENING | millions).items() if n is not None}
    members = tuple(Measures(id=id_, total_risk=n) for id_, n in wanted.items())
    return Resize(cause=cause, size=sum(wanted.values()) * M, members=members, **more or {})


def bill(member, millions):
    """A Treasury bill, which counts at 99.5%."""
    return Holding(member=member, kind="government", market_value=millions * M, maturity="2026-12-31")


def cash(member, millions):
    return Holding(member=member, kind="cash", market_value=Decimal(millions) * M)


def owed(fund, member):
    return [(call.owed[member] / M, call.due) for call in fund.state.calls if member in call.owed]


async def audited(fund, tmp_path):
    """The workflows in the fund's bundle, once that has verified."""
    (path := tmp_path / "bundle.zip").write_bytes(await export(fund.gateway.client, fund.records, fund.id))
    bundle = read_bundle(path, 512)
    verdict = await asyncio.to_thread(verify, bundle)
    assert verdict.findings == []
    return [name for name in bundle.files if name.startswith("histories/")]
