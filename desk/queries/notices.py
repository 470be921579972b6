"""The notices that a member may see, and their form in the commands and the API."""

from records.store import Records
from rulebook.facts import in_words
from rulebook.fund.state import Fund
from rulebook.model import Frozen, Instant
from rulebook.notices import Notice

_OF_AUCTIONS = frozenset({"consultation", "auction-terms", "auction-result", "at-risk"})


class WordedNotice(Frozen):
    """Unless it is `as_sent`, the notice was stored without its text, and `text` is in today's words."""

    at: Instant
    kind: str
    case: str | None
    member: str | None
    facts: dict[str, object]
    text: str
    as_sent: bool


def worded(notice: Notice) -> WordedNotice:
    return WordedNotice(**in_words(notice) | {"text": notice.text, "as_sent": notice.sent_text is not None})


def notices_of(records: Records, fund: Fund, member: str) -> list[Notice]:
    """A suspended member sees no auction, not even one that it was told of before."""
    hidden = _OF_AUCTIONS if fund.members[member].status == "suspended" else frozenset()
    return [notice for notice in records.notices(fund.id, member=member) if notice.kind not in hidden]
