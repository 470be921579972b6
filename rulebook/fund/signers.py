"""Appointing a fund's signers, and changing them. `rulebook.signatures` checks what they sign."""

from collections.abc import Callable, Sequence
from datetime import datetime

from rulebook.approval import Figures, Proposal, same_person
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund.books import Books
from rulebook.fund.controls import check_administrators
from rulebook.model import digest
from rulebook.names import look_alike
from rulebook.signers import MOST_KEYS, ChangeSigners, Roster, Signer


def check_keys(keys: Sequence[Signer], alike: Callable[[str, str], bool] = same_person) -> None:
    """Workflows validate an opening, and their sandbox cannot load the table that `look_alike` needs."""
    if len(keys) > MOST_KEYS:
        raise RuleError("signers.too-many", most=MOST_KEYS)
    for number, key in enumerate(keys):
        for other in keys[:number]:
            if other.fingerprint == key.fingerprint:
                raise RuleError("signers.key-twice", fingerprint=key.fingerprint, name=other.name)
            if other.name != key.name and alike(other.name, key.name):
                raise RuleError("signers.name-twice", name=key.name, other=other.name)
    if len({key.name for key in keys if not key.vouches}) < 2:
        raise RuleError("signers.too-few")


def appoint(books: Books, keys: Sequence[Signer], at: datetime) -> Roster:
    """The fund's code covers its journal so far and these keys, so each later signature vouches for both."""
    fund = books.fund
    code = digest([fund.id, fund.journal_head, at.isoformat(), [(k.name, k.public_key, k.vouches) for k in keys]])
    since = {key.name: books.now for key in keys if not key.vouches}
    books.change(signers=(roster := Roster(fund_code=code, keys=tuple(keys), since=since)))
    return roster


def change(books: Books, instruction: ChangeSigners) -> Figures:
    before = books.fund.signers
    held = before.keys if before else ()
    if unknown := set(instruction.remove) - {key.fingerprint for key in held}:
        raise RuleError("signers.no-such-key", fingerprint=min(unknown))
    if not (instruction.add or instruction.remove):
        raise RuleError("signers.no-change")
    removed = [key for key in held if key.fingerprint in instruction.remove]
    check_keys(keys := (*(key for key in held if key not in removed), *instruction.add), look_alike)
    if before:
        unbroken = {name: at for name, at in before.since.items() if all(key.name != name for key in removed)}
        since = {key.name: unbroken.get(key.name, books.now) for key in keys if not key.vouches}
        books.change(signers=(roster := before.but(keys=keys, since=since)))
    else:
        roster = appoint(books, keys, books.now)
    check_administrators(books.fund)
    added, gone = [_described(key) for key in instruction.add], [_described(key) for key in removed]
    books.alert("signers-changed", None, added=added or None, removed=gone or None, by=books.by, also=books.approved_by)
    lines = [*((fact("label.key-added"), each) for each in added), *((fact("label.key-removed"), g) for g in gone)]
    lines.append((fact("label.signers-then"), fact("list", items=sorted(roster.since))))
    doubts = [fact("signers.compare")] if any(not key.vouches for key in instruction.add) else []
    doubts += [fact("signers.no-spare", names=roster.cannot_lose)] if roster.cannot_lose else []
    title = fact("title.change-signers" if before else "title.first-signers")
    return Figures(title=title, lines=(*((fact("label.warning"), doubt) for doubt in doubts), *lines))


def check_may_reject(books: Books, proposal: Proposal) -> None:
    """Otherwise whoever stole a key could reject every proposal to remove it."""
    roster, wanted = books.fund.signers, proposal.instruction
    if roster is None or not isinstance(wanted, ChangeSigners) or books.by == proposal.by:
        return
    if any(key.fingerprint in wanted.remove for key in roster.of(books.by)):
        raise RuleError("signers.own-removal", proposal=proposal.id)


def _described(key: Signer) -> Fact:
    return fact("signers.key", name=key.name, fingerprint=key.fingerprint, vouches=key.vouches or None)
