"""crash.bundle: a handler that crashed once, which the first release recorded as a refusal with the exception's text.

The release's own audit fails this bundle, because the handler does not crash when it is run again.
"""
# isort: skip_file

from unittest.mock import Mock, patch

from common import bundle_of, in_home, scratch, store_bundle
from desk.drills.format import parse_time
from desk.hosting.working import working
from rulebook import instructions as i
from rulebook.fund.handlers import HANDLERS
from rulebook.fund.step import UNEXPECTED, Opening
from tests.support import ONE, PLAIN, Driver, M

FUND = "crash"


async def crash_once(gateway):
    async with working(gateway.client, gateway.records):
        start = parse_time("2026-03-02T08:00")
        await gateway.open_fund(Opening(id=FUND, by=ONE, members=PLAIN, drill_at=start, scripted=True))
        fund, payment = Driver(gateway, FUND), i.RecordPayment(member="B", amount=2 * M)
        await fund.do(i.RecordPayment(member="A", amount=M))
        with patch.dict(HANDLERS, {i.RecordPayment: Mock(side_effect=ZeroDivisionError("division by zero"))}):
            crashed = await fund.send(payment)
        assert crashed.status == "refused" and crashed.text.startswith(UNEXPECTED), crashed.text
        await fund.do(payment)
        return await bundle_of(gateway, FUND)


def make(folder):
    with scratch() as home:
        store_bundle(folder / "crash.bundle", in_home(home, crash_once), verifies=False)
