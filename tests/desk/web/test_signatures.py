import asyncio
from datetime import UTC, datetime

from desk.hosting.home import Home
from desk.hosting.web_key import WebKey
from desk.web.signatures import Signatures
from rulebook.instructions import SubmitBids
from rulebook.messages import Message
from rulebook.signatures import fault_in, statement
from rulebook.signers import Roster
from tests.desk.web.support import submission


async def test_a_rush_shares_signatures_and_no_path_shows_another_members_statement(records, tmp_path):
    web_key = WebKey(Home(tmp_path))
    roster, signatures = Roster(fund_code="code", keys=(web_key.as_signer(),), since={}), Signatures(records, web_key)
    sent = [Message(id="m", key="k", by=f"M{n}", instruction=SubmitBids(**submission(f"M{n}"))) for n in range(11)]
    made = await asyncio.gather(*(signatures.vouch("main", "code", m.by, m.key, m.instruction) for m in sent))
    assert len({each.value for each in made}) == 2
    for message, own, other in zip(sent, made, [*made[1:], made[0]], strict=True):
        assert fault_in(message.but(signature=own), "main", roster, datetime.now(UTC)) is None
        assert fault_in(message.but(signature=other), "main", roster, datetime.now(UTC)).fact == "unsigned.not-this"
        bare = statement("main", "code", message.by, message.key, message.instruction, own.at)
        assert not any(bare in each.path for each in made)
