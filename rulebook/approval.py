"""Four eyes: one person proposes, and another approves the exact figures."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from pydantic import Field

from rulebook.facts import Fact, RuleError, Words, digest_of_facts, fact
from rulebook.house import unless
from rulebook.instructions import Approve
from rulebook.messages import Instruction, Message, Receipt, case_of, receipt
from rulebook.model import Frozen, Instant
from rulebook.money import ByMember
from rulebook.signers import Roster

Value = Fact | str | Decimal | Fraction | date | None
Lines = dict[str | Fact, Value]
"""Values by their labels. A label is a fact, or the name of one with no values. Empty lines are left out."""


class Figures(Frozen):
    """What an instruction does, as its approver sees it.

    `tables` are amounts by member. Their keys are names that programs read, so they are never reworded.
    Figures that are `to_be_signed` have a long code, since a forger could find two sets that share a short one.
    """

    title: Words
    lines: tuple[tuple[Words, Words], ...] = ()
    tables: dict[str, ByMember] = {}
    to_be_signed: bool = unless(False)

    @property
    def fingerprint(self) -> str:
        """The figures code, which an approval quotes."""
        return digest_of_facts([self.title, self.lines, self.tables])[: 40 if self.to_be_signed else 12]

    @property
    def headed_tables(self) -> dict[str, ByMember]:
        headed: dict[str, ByMember] = {}
        for name, amounts in self.tables.items():
            headed |= by_direction(amounts) if name == "Pays the house" else {str(fact(f"table.{name}")): amounts}
        return headed


def by_direction(payments: ByMember) -> dict[str, ByMember]:
    """Winners' payments under a heading that says which way they go, so that none is negative.

    A round has one price, so all of its payments go the same way.
    """
    name = "Is paid by the house" if any(amount < 0 for amount in payments.values()) else "Pays the house"
    return {str(fact(f"table.{name}")): {member: abs(amount) for member, amount in payments.items()}}


def figures(title: Fact, lines: Mapping[str | Fact, Value] | None = None, **tables: ByMember) -> Figures:
    shown = tuple(
        (fact(f"label.{label}") if isinstance(label, str) else label, _typed(value))
        for label, value in (lines or {}).items()
        if value is not None and value != ""
    )
    named = {name.replace("_", " ").capitalize(): amounts for name, amounts in tables.items() if amounts}
    return Figures(title=title, lines=shown, tables=named)


def some(items: Sequence[Fact | str]) -> Fact | None:
    """A line's value that lists things, and so is left out if there are none."""
    return fact("list", items=items) if items else None


def _typed(value: Fact | str | Decimal | Fraction | date) -> Fact | str:
    match value:
        case Decimal():
            return fact("amount", amount=value)
        case Fraction():
            return fact("share", share=value)
        case datetime():
            return fact("time", at=value)
        case date():
            return fact("day", day=value)
    return value


class Proposal(Frozen):
    """An instruction that waits for its second person. `grounds` say why a deadline proposed it, if one did.

    `changes` say how its figures last changed while it waited.
    """

    id: str
    key: str
    by: str
    at: Instant
    instruction: Instruction
    title: Words = ""
    fingerprint: str = ""
    grounds: Words | None = None
    changes: tuple[Words, ...] = Field((), exclude_if=lambda changes: not changes)


class ProposalRecord(Frozen):
    """A proposal with its figures, and what became of it."""

    proposal: Proposal
    figures: Figures
    status: Literal["waiting", "approved", "rejected", "lapsed"] = "waiting"
    decided_by: str | None = None
    decided_at: Instant | None = None
    reason: Words = ""

    def as_shown(self) -> "ProposalRecord":
        """With its figures code worked from its figures, so that an approver quotes the code of what was shown.

        A title in plain text marks the first release, whose codes cannot be made again. Its amounts are compared.
        """
        if self.status != "waiting" or isinstance(self.proposal.title, str):
            return self
        return self.but(proposal=self.proposal.but(title=self.figures.title, fingerprint=self.figures.fingerprint))

    def receipt(self, message: Message, at: datetime) -> Receipt:
        """The answer to the message that brought the proposal to this state."""
        proposal = self.proposal
        about = {"proposal": proposal.id, "figures": proposal.fingerprint, "case": case_of(proposal.instruction)}
        if self.status == "waiting" and isinstance(message.instruction, Approve):
            why = fact("figures-changed", proposal=proposal.id, changes=proposal.changes or None)
            return receipt(message, at, "refused", why, **about)
        answer = fact("proposal-stands", status=self.status, proposal=proposal.id, title=proposal.title)
        return receipt(message, at, "accepted", answer, **about)


_INVISIBLE = re.compile("[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2800\ufe00-\ufe0f\U000e0100-\U000e01ef]")
"""Characters that count as printable, and show nothing."""


@lru_cache(maxsize=16384)
def plain_name(name: str) -> str:
    return " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFKC", name)).casefold().split())


def same_person(first: str, second: str) -> bool:
    return plain_name(first) == plain_name(second)


def check_second_person(proposal: Proposal, approver: str) -> None:
    if same_person(proposal.by, approver):
        raise RuleError("own-proposal", by=proposal.by, proposal=proposal.id)


def check_proposer(roster: Roster | None, proposal: Proposal) -> None:
    """An approval is the second signature only if a key that is still trusted gave the first.

    A system may report a default, so such a report needs no signer of its own.
    """
    if roster is None or proposal.instruction.kind == "report-default":
        return
    if proposal.by not in roster.since or proposal.at < roster.since[proposal.by]:
        raise RuleError("signers.proposer-in-doubt", proposal=proposal.id, by=proposal.by)
