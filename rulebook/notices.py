"""What members and operators are told: the facts, and the text in which they were sent."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from pydantic import Field

from rulebook.facts import Fact, fact, stated
from rulebook.model import Frozen, Instant

Facts = dict[str, Any]


class Notice(Frozen):
    """One notice to one member or, where `member` is None, to the operators.

    The first release kept no `sent_text`, so its notices can be shown only in today's words.
    """

    at: Instant
    kind: str
    case: str | None
    member: str | None
    facts: Facts
    sent_text: str | None = Field(None, alias="text", exclude_if=lambda text: text is None)

    @property
    def text(self) -> str:
        return _text(self.kind, self.case, self.facts) if self.sent_text is None else self.sent_text

    @property
    def marked_text(self) -> str:
        """For people, who must know when they are not reading what was sent."""
        return self.text if self.sent_text is not None else str(fact("todays-words", text=self.text))


class NoticeSet(Frozen):
    """Notices of one kind: their shared `facts`, and `each` member's own. With no `each`, it is for operators.

    `texts` are the notices as they were sent, in order.
    """

    at: Instant
    kind: str
    case: str | None = None
    facts: Facts = {}
    each: dict[str, Facts] | None = None
    texts: tuple[str, ...] | None = Field(None, exclude_if=lambda texts: texts is None)

    def notices(self) -> Iterator[Notice]:
        recipients: list[tuple[str | None, Facts]] = [(None, {})] if self.each is None else [*self.each.items()]
        for index, (member, own) in enumerate(recipients):
            facts, text = self.facts | own, self.texts[index] if self.texts else None
            yield Notice(at=self.at, kind=self.kind, case=self.case, member=member, facts=facts, sent_text=text)

    def sent(self) -> "NoticeSet":
        each = [{}] if self.each is None else self.each.values()
        return self.but(texts=self.texts or tuple(_text(self.kind, self.case, self.facts | own) for own in each))


def _text(kind: str, case: str | None, facts: Facts) -> str:
    return str(Fact(fact=f"notice.{kind}", values=facts if case is None else {"case": case} | facts))


def notice_set(
    at: datetime, kind: str, case: str | None, each: Mapping[str, Facts] | None = None, **facts: Any
) -> NoticeSet:
    """Facts that are None are left out."""
    own = None if each is None else {member: stated(facts) for member, facts in each.items()}
    return NoticeSet(at=at, kind=kind, case=case, facts=stated(facts), each=own)
