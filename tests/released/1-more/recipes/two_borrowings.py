"""two-borrowings.zip: a fund of $510m that pledged $300m twice, which the first release allowed."""
# isort: skip_file

from common import bundle_of, in_home, scratch, store_bundle
from desk.drills.format import parse_time
from desk.hosting.working import working
from rulebook import instructions as i
from rulebook.fund.state import Founder
from rulebook.fund.step import Opening
from tests.support import ONE, Driver, M

FUND = "two-borrowings"
MEMBERS = tuple(Founder(id=id_, required=n * M) for id_, n in zip("ABC", (250, 160, 100), strict=True))


async def borrow_twice(gateway):
    async with working(gateway.client, gateway.records):
        start = parse_time("2026-03-02T08:00")
        await gateway.open_fund(Opening(id=FUND, by=ONE, members=MEMBERS, drill_at=start, scripted=True))
        fund = Driver(gateway, FUND)
        for name in ("first", "second"):
            await fund.book(i.Borrow(borrowing=name, amount=300 * M, purpose="bank-failure"))
        return await bundle_of(gateway, FUND)


def make(folder):
    with scratch() as home:
        store_bundle(folder / "two-borrowings.zip", in_home(home, borrow_twice))
