from datetime import UTC, datetime

import pytest

from rulebook import instructions as i
from rulebook.clock import Clock
from rulebook.messages import Message
from rulebook.occ.parameters import AuctionRules
from rulebook.past import Past
from rulebook.procedure.arrivals import Arrival
from rulebook.procedure.default import Default
from rulebook.procedure.memos import DefaultMemo
from rulebook.procedure.stepping import take_steps

NOW = datetime(2026, 3, 2, 14, tzinfo=UTC)


@pytest.mark.parametrize(("portfolios", "status", "auctions"), [(20, "accepted", 20), (21, "refused", 0)])
def test_five_thousand_members_may_be_offered_twenty_portfolios(portfolios, status, auctions):
    memo = DefaultMemo(at=NOW, stage="suspended", clock=Clock(), risk_margins={f"M{n}": 1 for n in range(5000)})
    default = Default(fund="f", member="X", attempt=1, drill=False, rules=AuctionRules(), memo=memo)
    offered = [i.Portfolio(id=f"P{number}", nav=0) for number in range(portfolios)]
    decision = i.DecideAuction(default="X", portfolios=offered, cut_short="no time")
    arrivals = [Arrival(NOW, default), Arrival(NOW, Message(id="1", key="1", by="one", instruction=decision))]
    work = take_steps("Default", "f", None, arrivals, Past()).work
    assert (work.receipts[0].status, len(work.memos)) == (status, auctions)
    assert ("at most 20 portfolios, not 21" in work.receipts[0].text) == (status == "refused")
