"""Four eyes: one person proposes, and another approves the exact figures."""

import re
import unicodedata
from datetime import datetime
from decimal import Decimal
from typing import Literal

from rulebook.instructions import Approve
from rulebook.messages import Instruction, Message, Receipt, case_of, receipt
from rulebook.model import Frozen, Instant, RuleError, digest
from rulebook.money import ByMember, dollars


class Figures(Frozen):
    """What an instruction does, as its approver sees it. `tables` are amounts by member, under their headings."""

    title: str
    lines: tuple[tuple[str, str], ...] = ()
    tables: dict[str, ByMember] = {}

    @property
    def fingerprint(self) -> str:
        return digest([self.title, self.lines, self.tables])[:12]


def figures(title: str, lines: dict[str, Decimal | str] | None = None, **tables: ByMember) -> Figures:
    shown = tuple((label, dollars(v) if isinstance(v, Decimal) else v) for label, v in (lines or {}).items())
    headed = {name.replace("_", " ").capitalize(): amounts for name, amounts in tables.items() if amounts}
    return Figures(title=title, lines=shown, tables=headed)


class Proposal(Frozen):
    """An instruction that waits for its second person."""

    id: str
    key: str
    by: str
    at: Instant
    instruction: Instruction
    title: str = ""
    fingerprint: str = ""


class ProposalRecord(Frozen):
    """A proposal with its figures, and what became of it."""

    proposal: Proposal
    figures: Figures
    status: Literal["waiting", "approved", "rejected", "lapsed"] = "waiting"
    decided_by: str | None = None
    decided_at: Instant | None = None
    reason: str = ""

    def receipt(self, message: Message, at: datetime) -> Receipt:
        """The answer to the message that brought the proposal to this state."""
        proposal = self.proposal
        about = {"proposal": proposal.id, "figures": proposal.fingerprint, "case": case_of(proposal.instruction)}
        if self.status == "waiting" and isinstance(message.instruction, Approve):
            text = f"the figures of {proposal.id} are not those that were approved; it needs approving again"
            return receipt(message, at, "refused", text, **about)
        verb = "Proposed" if self.status == "waiting" else self.status.capitalize()
        return receipt(message, at, "accepted", f"{verb} {proposal.id}: {proposal.title}.", **about)


_INVISIBLE = re.compile("[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2800\ufe00-\ufe0f\U000e0100-\U000e01ef]")
"""Characters that count as printable, and show nothing."""


def same_person(first: str, second: str) -> bool:
    one, other = (
        _INVISIBLE.sub("", unicodedata.normalize("NFKC", name)).casefold().split() for name in (first, second)
    )
    return one == other


def check_second_person(proposal: Proposal, approver: str) -> None:
    if same_person(proposal.by, approver):
        raise RuleError(f"{proposal.by} proposed {proposal.id}, so another person must approve it")
