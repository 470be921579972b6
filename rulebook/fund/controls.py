"""Changing who may do what in a fund, and the instructions for which it requires a second person."""

from datetime import date
from decimal import Decimal

from rulebook.approval import Figures, Lines, Value, figures, same_person, some
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund.books import Books
from rulebook.fund.state import Fund
from rulebook.granting import OTHERS, RequireSecondPerson, SetPermissions
from rulebook.instructions import Direct
from rulebook.messages import INSTRUCTIONS, MEMBER_KINDS, Instruction
from rulebook.permissions import EVERY, Controls, Grant, check_is_no_imitation

MOST_PEOPLE = 200
"""The list travels in each memo to a default."""
_NEVER_HELD = MEMBER_KINDS | {"approve", "reject", "move-clock", "retire"}
SUBJECTS = (
    "no-reference",
    "restricted-account",
    *(
        kind
        for model in INSTRUCTIONS
        if issubclass(model, Direct) and model.goes_to == "fund"
        if (kind := model.model_fields["kind"].default) not in _NEVER_HELD
    ),
)


def set_permissions(books: Books, change: SetPermissions) -> Figures:
    before = books.fund.controls or Controls()
    given = tuple(each for each in EVERY if change.operator or getattr(change, each.replace("-", "_")))
    grant, person = Grant(permissions=given, up_to=change.up_to), before.listed_as(change.person) or change.person
    check_is_no_imitation(person, [OTHERS, *books.fund.people])
    if is_others := same_person(person, OTHERS):
        after = before.but(others=grant)
    elif not given and not before.others.permissions:  # so that those who have left make room
        after = before.but(people={name: held for name, held in before.people.items() if name != person})
    else:
        after = before.but(people=before.people | {person: grant})
    if len(after.people) > MOST_PEOPLE:
        raise RuleError("too-many-people", most=MOST_PEOPLE)
    books.change(controls=after)
    check_administrators(books.fund)
    lines: Lines = {"may": described(grant), "may-until-now": described(before.grant_of(person))}
    if names := cannot_lose_a_key(books.fund):
        lines["warning"] = fact("administrators-no-spare", names=names)
    elif not is_others and after.others == Grant():
        lines["warning"] = fact("others-are-operators")
    return figures(fact("title.permissions", person=None if is_others else person), lines | {"reason": change.reason})


def check_administrators(fund: Fund) -> None:
    """Two must be able to act, or neither a permission nor a signer could ever be changed again."""
    is_open_to_all = fund.signers is None and (fund.controls or Controls()).others.has("administer")
    if not is_open_to_all and len(_administrators(fund)) < 2:
        raise RuleError("two-administrators", signed=bool(fund.signers) or None)


def cannot_lose_a_key(fund: Fund) -> list[str]:
    """Only two administrators can replace a key, so other signers are no help to these."""
    names = _administrators(fund)
    return [name for name in names if fund.signers and len(names) == 2 and len(fund.signers.of(name)) == 1]


def _administrators(fund: Fund) -> list[str]:
    controls = fund.controls or Controls()
    able = fund.signers.since if fund.signers else controls.people
    return sorted(name for name in able if controls.grant_of(name).has("administer"))


def described(grant: Grant) -> Fact:
    if not grant.permissions:
        return fact("grant.nothing")
    return fact("grant", permissions=["operator"] if grant.has("operator") else grant.permissions, limit=grant.up_to)


def require_second_person(books: Books, change: RequireSecondPerson) -> Figures:
    before, subject = books.fund.controls or Controls(), change.subject
    if subject not in SUBJECTS:
        raise RuleError("no-such-subject", subject=subject)
    subjects = set(before.second_person) - {subject} if change.lift else {*before.second_person, subject}
    books.change(controls=before.but(second_person=tuple(sorted(subjects))))
    title = fact("title.one-person" if change.lift else "title.second-person", subject=subject)
    return figures(title, {"reason": change.reason})


def needs_second_person(fund: Fund, instruction: Instruction) -> bool:
    """Of an instruction that one person could otherwise send."""
    if not (fund.controls and instruction.kind in SUBJECTS):
        return False
    fields, subjects = vars(instruction), {str(instruction.kind)}
    if "reference" in fields and not any(map(str.isalnum, fields["reference"] or "")):
        subjects.add("no-reference")
    case = fund.cases.get(fields.get("default") or "")
    if case and (account := case.accounts.get(fields.get("account") or "")) and account.restricted:
        subjects.add("restricted-account")
    return not subjects.isdisjoint(fund.controls.second_person)


def as_proposed(instruction: Direct, done: Figures) -> Figures:
    """Its own figures say that it is booked, and as which entry. An approver is shown its fields, and its warnings."""
    lines: Lines = {
        fact("label.field", name=name.replace("_", " ")): _shown(value) for name, value in instruction if name != "kind"
    }
    shown = figures(fact("title.held", what=vars(instruction)["kind"].replace("-", " ")), lines)
    return shown.but(lines=(*done.lines, *shown.lines), tables=done.tables)


def _shown(value: object) -> Value:
    """A table is left to the instruction's own figures."""
    if isinstance(value, tuple) and all(isinstance(item, str | int) for item in value):
        return some(list(map(str, value)))
    if isinstance(value, bool):
        return fact("field.yes") if value else None
    return value if isinstance(value, Decimal | date | str) else str(value) if isinstance(value, int) else None
