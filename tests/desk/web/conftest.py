import pytest

from tests.desk.web.support import serving


@pytest.fixture
async def web(server, records):
    async with serving(records, lambda: server) as running:
        yield running


@pytest.fixture
async def bidding(fund):
    """D is suspended, and bidding on P1 is open until 09:00."""
    await fund.open_auction()
    return fund
