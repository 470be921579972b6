import pytest

from desk.hosting.home import Home
from desk.hosting.web_key import WebKey
from tests.desk.web.support import serving


@pytest.fixture
async def web(server, records, tmp_path):
    async with serving(records, lambda: server, web_key=WebKey(Home(tmp_path))) as running:
        yield running


@pytest.fixture
async def bidding(fund):
    """D is suspended, and bidding on P1 is open until 09:00."""
    await fund.open_auction()
    return fund
