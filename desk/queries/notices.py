"""Notices as the commands and the API give them."""

from rulebook.facts import in_words
from rulebook.model import Frozen, Instant
from rulebook.notices import Notice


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
