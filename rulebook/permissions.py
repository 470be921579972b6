"""Who may send and approve what. A fund keeps its own list, so a message can claim nothing for its sender."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import get_args

from rulebook.approval import Figures, Proposal, plain_name
from rulebook.facts import Fact, RuleError
from rulebook.house import unless
from rulebook.instructions import Approve, Need, Permission, Reject
from rulebook.journal import Entry
from rulebook.messages import MEMBER_KINDS, Instruction, Message
from rulebook.model import Frozen
from rulebook.money import ZERO, Amount, ByMember, total
from rulebook.names import imitated
from rulebook.revisions import Revision

EVERY: tuple[Permission, ...] = get_args(Permission)


class Grant(Frozen):
    """What someone may do. `up_to` limits what they may approve."""

    permissions: tuple[Permission, ...] = EVERY
    up_to: Amount | None = unless(None)

    def has(self, *needs: Need) -> bool:
        """Whether it meets any one of these."""
        return set(self.permissions) == set(EVERY) or any(need in self.permissions for need in needs)


class Controls(Frozen):
    """`others` is for everyone who is not among the `people`. `second_person` are the subjects that need one."""

    people: dict[str, Grant] = unless({})
    others: Grant = unless(Grant())
    second_person: tuple[str, ...] = unless(())

    def listed_as(self, name: str) -> str | None:
        plain = plain_name(name)
        return next((person for person in self.people if plain_name(person) == plain), None)

    def grant_of(self, name: str) -> Grant:
        return self.people[person] if (person := self.listed_as(name)) else self.others


def needs_of(instruction: Instruction, waiting: Proposal | None = None) -> tuple[Need, ...]:
    """Any one of these is enough to send it. `waiting` is the proposal that it approves or rejects, if there is one."""
    if not isinstance(instruction, Approve | Reject):
        return (instruction.needs,)
    if waiting is None:
        return ("approve", "administer")
    if isinstance(instruction, Approve):
        return (approver_of(waiting),)
    return tuple(dict.fromkeys([approver_of(waiting), waiting.instruction.needs]))


def approver_of(proposal: Proposal) -> Permission:
    """What an administrator proposes is approved by another, or an approver could have its own limit raised."""
    return "administer" if proposal.instruction.needs == "administer" else "approve"


def check_sender(controls: Controls | None, message: Message, waiting: Proposal | None, revision: Revision) -> None:
    by, instruction = message.by, message.instruction
    approves = waiting if isinstance(instruction, Approve) else None
    if approves and revision >= Revision.LOOK_ALIKE_NAMES_ARE_REFUSED:
        check_is_no_imitation(by, [approves.by])
    if controls is None:
        return
    # A fund does not list its members' people. It is the web service that knows them.
    is_a_members = instruction.kind in MEMBER_KINDS and not getattr(instruction, "phoned_in", False)
    if is_a_members and controls.listed_as(by) is None:
        return
    check_is_no_imitation(by, controls.people)
    if not controls.grant_of(by).has(*(needs := needs_of(instruction, waiting))):
        raise RuleError("not-permitted", by=by, needs=needs)


def check_is_no_imitation(name: str, known: Iterable[str]) -> None:
    if other := imitated(name, known):
        raise RuleError("look-alike", name=name, spelt=ascii(name), other=other)


def check_limit(controls: Controls | None, by: str, proposal: Proposal, moved: Decimal) -> None:
    """A proposal is for the largest amount that it names or moves.

    One with no amount, such as a new bank account, could be worth anything, so it is beyond every limit.
    """
    limit = controls.grant_of(by).up_to if controls else None
    if limit is None or proposal.instruction.needs == "administer":
        return
    amount = max([moved, *_named_in(proposal.instruction)])
    if not amount:
        raise RuleError("needs-no-limit", by=by, limit=limit, proposal=proposal.id)
    if amount > limit:
        raise RuleError("over-limit", by=by, limit=limit, proposal=proposal.id, amount=amount)


def moved_by(entries: Iterable[Entry], shown: Figures) -> Decimal:
    """Money that only passes through an account, as a loss does on its way to the members, counts once.

    A payment file moves money at a bank and none in the journal, so the amount in the figures' title counts too.
    """
    titled = shown.title.values.get("amount") if isinstance(shown.title, Fact) else None
    changes: ByMember = {}
    for movement in (movement for entry in entries for movement in entry.movements):
        changes = movement.posted_to(changes)
    booked = total(max(change, ZERO) for change in changes.values())
    return max(booked, abs(Decimal(titled))) if isinstance(titled, str) else booked


def _named_in(part: Frozen) -> Iterator[Decimal]:
    for value in vars(part).values():
        if isinstance(value, Decimal):
            yield abs(value)
        elif isinstance(value, Frozen):
            yield from _named_in(value)
