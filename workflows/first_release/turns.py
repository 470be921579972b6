"""A turn is how the first release gave the fund its instructions."""

from collections.abc import Sequence
from datetime import datetime

from pydantic import Field

from rulebook.facts import RuleError, fact
from rulebook.fund import defaults
from rulebook.fund.books import Books
from rulebook.fund.deadlines import SYSTEM, advance
from rulebook.fund.state import Fund, PeriodRecord
from rulebook.fund.step import obey
from rulebook.instructions import Approve, Reverse
from rulebook.journal import Entry
from rulebook.messages import Message, Receipt, answer_if_seen, fingerprint, receipt
from rulebook.model import Frozen, Instant
from rulebook.output import Output
from rulebook.past import Past


class Letter(Frozen):
    """A message or a default's conclusion, with the real time at which it arrived."""

    arrived: Instant
    message: Message | None = None
    conclusion: defaults.Conclusion | None = None


class Turn(Frozen):
    """`keys` are those of these messages that are used up. `earlier` are the entries that they would reverse.

    `until` is a real time up to which nothing else has arrived.
    """

    fund: Fund
    letters: tuple[Letter, ...] = ()
    keys: dict[str, str] = {}
    earlier: tuple[Entry, ...] = ()
    until: Instant | None = None


class Result(Frozen):
    fund: Fund
    output: Output = Field(alias="trail")
    periods: tuple[PeriodRecord, ...] = ()
    used_keys: dict[str, str] = {}
    released_keys: tuple[str, ...] = ()


class TurnPast(Past):
    def __init__(self, turn: Turn) -> None:
        self._entries = {entry.number: entry for entry in turn.earlier}

    def entry(self, number: int) -> Entry | None:
        return self._entries.get(number)


def take_turn(turn: Turn, past: Past | None = None) -> Result:
    books = Books(turn.fund, "", SYSTEM, past or TurnPast(turn))
    keys, receipts = dict(turn.keys), []
    for letter in turn.letters:
        advance(books, books.fund.clock.read(letter.arrived))
        if letter.conclusion:
            draft = books.draft(f"auctions:{letter.conclusion.default}", SYSTEM)
            defaults.conclude(draft, letter.conclusion)
            books.keep(draft)
        if message := letter.message:
            receipts.append(answer_if_seen(message, keys, books.now) or _answer(books, message, letter.arrived))
            if receipts[-1].status == "accepted":
                keys[message.key] = fingerprint(message.instruction)
    advance(books, books.fund.clock.read(turn.until) if turn.until else books.now)
    return result_of(books, receipts, keys)


def entries_needed(fund: Fund, messages: Sequence[Message]) -> list[int]:
    """The journal entries that a turn with these messages must be given."""
    instructions = [message.instruction for message in messages]
    approved = [fund.proposals.get(item.proposal) for item in instructions if isinstance(item, Approve)]
    instructions += [proposal.instruction for proposal in approved if proposal]
    booked = fund.counts.get("entry", 0)
    return sorted({item.entry for item in instructions if isinstance(item, Reverse) and item.entry <= booked})


def _answer(books: Books, message: Message, arrived: datetime) -> Receipt:
    draft = books.draft(message.key, message.by)
    if books.past.failed(message.id):
        return receipt(message, books.now, "failed", fact("failed"))
    try:
        answer = obey(draft, message, arrived)
        books.keep(draft)
    except RuleError as error:
        return receipt(message, books.now, "refused", error.why)
    except Exception:  # a fault of ours in one instruction must not stall all the others
        return receipt(message, books.now, "failed", fact("failed"))
    return answer


def result_of(books: Books, receipts: Sequence[Receipt], keys: dict[str, str]) -> Result:
    output = Output(
        entries=tuple(books.entries),
        notice_sets=tuple(books.notice_sets),
        receipts=tuple(receipts),
        proposals=tuple(books.proposals),
    )
    return Result(
        fund=books.fund,
        output=output,
        periods=tuple(books.periods),
        used_keys=keys,
        released_keys=tuple(books.released_keys),
    )
