"""Knowing a wire that was recorded before, whatever instruction or route it came by.

Wires grow with a fund's age, so its state holds none. Each leaves a few marks among the business keys, and a mark holds
the numbers of the latest entries that made it. The audit carries the keys from step to step, so it recomputes both the
marks and whatever was looked up in them.
"""

import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache

from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.closeout import RecordCost
from rulebook.facts import Fact, RuleError, Words, fact
from rulebook.fund.state import Fund
from rulebook.journal import Entry
from rulebook.messages import Instruction, Message, derived_key, is_derived
from rulebook.model import canonical, digest_of_text
from rulebook.past import Past
from rulebook.revisions import Revision

FORM_KEY = "form:"
"""How the key of a desk's form begins. It guards against a double click, and is nobody's choice to book twice."""
KINDS = frozenset({"payment", "margin-payment", "margin", "recovery", "borrowing", "account-cost"})
"""The journal entries that can be a wire."""
_MOST_IN_A_MARK = 5
_DAYS_RECALLED = 7


class Repeat(RuleError):
    """The wire is booked already, in `entry`."""

    def __init__(self, entry: Entry) -> None:
        super().__init__("wire-repeated", earlier=described(entry))
        self.entry = entry.number


@dataclass(frozen=True)
class Wire:
    """`party` is the member that paid, the case that money came in for, or the borrowing that was repaid."""

    party: str
    amount: Decimal
    reference: str

    @property
    def same(self) -> str | None:
        """With no reference, nothing tells a repeat from a second payment."""
        return _by_reference(self.party, self.amount, self.reference)[0]

    @property
    def same_reference(self) -> str | None:
        return _by_reference(self.party, self.amount, self.reference)[1]

    def same_amount(self, day: date) -> str:
        return _by_day(self.party, self.amount, day)[0]

    def same_amount_before(self, day: date, revision: Revision) -> tuple[str, ...]:
        return _by_day(self.party, self.amount, day)[1:] if revision >= Revision.EQUAL_PAYMENTS_OF_A_WEEK else ()

    def marks(self, day: date, revision: Revision) -> list[str]:
        marks = (self.same, self.same_reference, self.same_amount(day), *self.same_amount_before(day, revision))
        return [mark for mark in marks if mark]


# A step asks for each wire's marks four times: to fetch them, to refuse a repeat, to warn, and to leave them.
@lru_cache(maxsize=1024)
def _by_reference(party: str, amount: Decimal, reference: str) -> tuple[str | None, str | None]:
    folded = unicodedata.normalize("NFKC", reference).casefold()
    visible = "".join(filter(str.isprintable, "".join(folded.split())))
    plain = "".join(filter(str.isalnum, folded))
    return (
        _mark("wire", _listed(party, f"{amount:.2f}", visible)) if visible else None,
        _mark("reference", _listed(plain)) if plain else None,
    )


@lru_cache(maxsize=1024)
def _by_day(party: str, amount: Decimal, day: date) -> tuple[str, ...]:
    """Of that day, and then of each day before it that is recalled."""
    wire = _listed(party, f"{amount:.2f}")
    return tuple(_mark("day", f"{wire},{each}") for each in _days_to(day))


@lru_cache(maxsize=16)
def _days_to(last: date) -> tuple[str, ...]:
    return tuple(_listed((last - timedelta(days=back)).isoformat()) for back in range(_DAYS_RECALLED + 1))


def _listed(*parts: str) -> str:
    return ",".join(map(canonical, parts))


def _mark(name: str, listed: str) -> str:
    # No message's key can begin with a space, so no sender can use up a mark or forge one.
    return f" {name}:{digest_of_text(f'[{listed}]')[:24]}"


def told_by(fund: Fund, instruction: Instruction) -> Wire | None:
    match instruction:
        case i.RecordPayment():
            party = instruction.member
        case i.RecordMargin():
            party = instruction.default
        case i.RecordRecovery():
            party = instruction.case
        case i.Repay():
            party = instruction.borrowing
        case u.PayMarginCall():
            party = next((call.member for call in fund.margin_calls if call.number == instruction.call), "")
        case RecordCost():  # it has no reference, so a second one is warned of and never taken for a repeat
            return Wire(instruction.default, abs(instruction.amount), "")
        case _:
            return None
    return Wire(party, instruction.amount, instruction.reference)


def booked_in(entry: Entry) -> Wire | None:
    if entry.kind not in KINDS or not entry.movements:
        return None
    first = entry.movements[0]
    if entry.kind == "account-cost":
        return Wire(entry.case or "", first.amount, "")
    if entry.kind == "borrowing":
        account = next(iter(first.debit)) if "cash" in first.credit else None
    else:  # a recovery that is set off against what is held brings in no money
        account = next(iter(first.credit)) if first.debit.keys() & {"cash", "margin-bank"} else None
    if account is None:
        return None
    party = account.partition(":")[2]
    return Wire(party, first.amount, _reference(entry, party))


def with_reference(cause: Words, reference: str) -> Words:
    return fact("entry.with-reference", cause=cause, reference=reference) if reference else cause


def _reference(entry: Entry, party: str) -> str:
    if isinstance(entry.cause, Fact):
        return str(entry.cause.values.get("reference", ""))
    # The first release kept a reference only in its sentence, such as "Payment by A: wire-0412".
    for opening in (f"Payment by {party}", f"Repayment of {party}"):
        if entry.kind != "margin" and entry.cause.startswith(opening):
            return entry.cause.removeprefix(opening).partition(": ")[2]
    return ""


def marks_of(entries: Iterable[Entry], fund: Fund, past: Past | None) -> dict[str, str]:
    """The marks that these entries make or add to. With no `past`, they are the first."""
    made: dict[str, list[int]] = {}
    for entry in entries:
        if wire := booked_in(entry):
            day = fund.day_of(entry.at)
            today = entry.at == fund.now or day == fund.day_of(fund.now)  # an upgrade marks no earlier day
            for mark in (wire.same, wire.same_reference, wire.same_amount(day) if today else None):
                if mark:
                    made.setdefault(mark, []).append(entry.number)
    before = past.keys(made) if past and made else {}
    undone = set(fund.reversed) if made else set()
    return {
        mark: " ".join(map(str, standing[-_MOST_IN_A_MARK:]))
        for mark, numbers in made.items()
        if (standing := [n for n in (*map(int, before.get(mark, "").split()), *numbers) if n not in undone])
    }


def marked(fund: Fund, past: Past, mark: str | None) -> Iterator[Entry]:
    """The entries that made a mark and have not been reversed, latest first."""
    numbers = past.keys([mark]).get(mark, "").split() if mark else []
    for number in map(int, reversed(numbers)):
        if number not in fund.reversed and (entry := past.entry(number)):
            yield entry


def has_own_key(message: Message) -> bool:
    key = message.key
    return not (key.startswith(FORM_KEY) or (is_derived(key) and key == derived_key(message.instruction)))


def check_is_new(fund: Fund, past: Past, message: Message) -> None:
    """A key that the sender chose says that a second payment is meant."""
    if isinstance(approval := message.instruction, i.Approve) and (waiting := fund.proposals.get(approval.proposal)):
        # Two operators may each have proposed the same recovery before either was approved.
        proposed = message.but(key=waiting.key, instruction=waiting.instruction)
        if entry := _first_booking(fund, past, proposed):
            raise RuleError("wire-booked-since", earlier=described(entry), proposal=waiting.id)
    elif entry := _first_booking(fund, past, message):
        raise Repeat(entry)


def _first_booking(fund: Fund, past: Past, message: Message) -> Entry | None:
    wire = told_by(fund, message.instruction)
    if wire is None or has_own_key(message):
        return None
    return next(marked(fund, past, wire.same), None)


def near_repeats(fund: Fund, past: Past, wire: Wire) -> Iterator[Fact]:
    by_reference, by_amount = wire.same_reference, wire.same_amount(today := fund.day_of(fund.now))
    if named := next(marked(fund, past, by_reference), None):
        yield fact("same-reference", earlier=described(named))
    if (equal := next(marked(fund, past, by_amount), None)) and not (named and named.number == equal.number):
        yield fact("same-amount-today", earlier=described(equal))
    if not (named or equal):
        # A wire that last night's statement booked may be typed in today from the bank's advice.
        marks = wire.same_amount_before(today, fund.revision)
        known = past.keys(marks)
        entries = (entry for mark in marks if mark in known for entry in marked(fund, past, mark))
        if earlier := next((entry for entry in entries if entry.kind in ("payment", "margin-payment")), None):
            yield fact("same-amount-lately", earlier=described(earlier))


def described(entry: Entry) -> Fact:
    amount = entry.movements[0].amount
    return fact("earlier-wire", entry=entry.number, cause=entry.cause, amount=amount, by=entry.by, at=entry.at)
