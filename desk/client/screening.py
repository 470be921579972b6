"""What a name may do on the command line: no more than its tokens and its single sign-on allow.

Nothing here proves that the name is the sender's. Only a signature does that.
"""

from functools import cached_property
from typing import NoReturn

from desk.errors import DeskError
from records.access import Access, Holder
from records.security import Event, SecurityLog
from records.store import Records
from rulebook.approval import Proposal, same_person
from rulebook.facts import Fact, RuleError, fact
from rulebook.instructions import Approve, Need, Reject
from rulebook.messages import Instruction
from rulebook.permissions import check_is_no_imitation, needs_of


def answered_by(records: Records, fund: str, instruction: Instruction) -> Proposal | None:
    """The proposal that an approval or a rejection is about."""
    record = records.proposal(fund, instruction.proposal) if isinstance(instruction, Approve | Reject) else None
    return record.proposal if record else None


class Screen:
    """A name that the records do not know passes, and the fund's own list then decides."""

    def __init__(self, records: Records) -> None:
        self._records = records

    def check_instruction(self, fund: str, instruction: Instruction, by: str) -> None:
        holders = self._holders(by, fund, instruction.kind)
        if holders and not any(holder.role == "operator" for holder in holders):
            waiting = answered_by(self._records, fund, instruction)
            if not any(holder.may_send(instruction, waiting) for holder in holders):
                why = fact("not-permitted", by=by, needs=needs_of(instruction, waiting))
                self._refuse(by, fund, instruction.kind, why)

    def check(self, by: str, what: str, fund: str | None, *needs: Need) -> None:
        """For a command that no step answers, so the fund's own list is looked at here."""
        holders, state = self._holders(by, fund, what), self._records.fund(fund) if fund else None
        by_token = not holders or any(holder.grant.has(*needs) for holder in holders)
        if not by_token or (state and state.controls and not state.controls.grant_of(by).has(*needs)):
            self._refuse(by, fund, what, fact("not-permitted", by=by, needs=needs))

    @cached_property
    def _known(self) -> list[Holder]:
        """A token that has expired still says what its holder is."""
        return [token.holder for token in Access(self._records.engine).tokens() if not token.revoked_at]

    def _holders(self, by: str, fund: str | None, what: str) -> list[Holder]:
        named = [holder for holder in self._known if same_person(holder.name, by)]
        try:
            check_is_no_imitation(by, () if named else (holder.name for holder in self._known))
        except RuleError as error:
            self._refuse(by, fund, what, error.why)
        # A name has one role, so its tokens for other funds speak for it where it has none for this one.
        return [holder for holder in named if holder.fund in (None, fund)] or named

    def _refuse(self, by: str, fund: str | None, what: str, why: Fact | str) -> NoReturn:
        event = Event(kind="command-refused", text=f"Refused {what}: {why}.", name=by[:200], fund=fund)
        SecurityLog(self._records.engine).add(event)
        raise DeskError(f"Refused: {why}.")
