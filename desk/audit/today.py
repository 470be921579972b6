"""Where today's revision of the arithmetic would have done otherwise. That is worth knowing, and is no fault."""

from collections.abc import Iterator
from typing import Any

from pydantic_core import to_jsonable_python

from desk.audit.findings import Finding, difference
from rulebook.output import Output
from rulebook.revisions import Revision
from rulebook.words import spoken

_ORDER_ONLY = {Revision.STAGES_ARE_STEPS}
"""These change how work is divided into steps, and no answer or amount."""
_SPARE_PAYMENTS = {each for each in Revision if Revision.STAGES_ARE_STEPS <= each <= Revision.ONE_BOOK}
"""These change neither whether a member's payment is taken nor what it books. Most of a fund's steps are payments."""


def may_differ(revision: Revision, output: Output) -> bool:
    """Taking a step under today's rules too doubles the work, so it is done only where it can show something."""
    kinds = {each.kind for each in output.receipts} | {each.kind for each in output.entries}
    harmless = _SPARE_PAYMENTS if kinds == {"record-payment", "payment"} else _ORDER_ONLY
    return any(later > revision and later not in harmless for later in Revision)


def differences(place: str, event: int | None, then: Output, today: Output) -> Iterator[Finding]:
    changed = [pair for pair in zip(then.receipts, today.receipts, strict=False) if pair[0].taken != pair[1].taken]
    for old, new in changed:
        what = f"{old.kind} from {old.by} on {spoken(old.at)}"
        verb = "accept" if new.taken else "refuse"
        yield Finding(place, f"today's rules would {verb} {what}", event, old.text, new.text)
    if not changed and (
        found := difference(place, event, "under today's rules, the money", *map(_money, (then, today)))
    ):
        yield found


def _money(output: Output) -> Any:
    booked = [[{"debit": m.debit, "credit": m.credit} for m in entry.movements] for entry in output.entries]
    return to_jsonable_python({"booked": booked, "proposed": [record.figures.tables for record in output.proposals]})
