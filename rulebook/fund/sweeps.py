"""Publishing a sweep: each member is told its own worst charge, and nothing of the case that causes it."""

from rulebook.approval import Figures, figures
from rulebook.facts import RuleError, fact
from rulebook.fund.books import Books
from rulebook.money import ZERO
from rulebook.publishing import PublishSweep


def publish(books: Books, sweep: PublishSweep) -> Figures:
    required = {id_: member.required for id_, member in books.fund.active.items()}
    # Any member's contribution changes every other's share, so a sweep of other contributions is wrong for all.
    named = {*required, *sweep.required, *sweep.worst_charge}
    if stale := sorted(m for m in named if m not in required or required[m] != sweep.required.get(m)):
        raise RuleError("sweep-is-stale", members=stale)
    each = {m: {"required": amount, "worst_charge": sweep.worst_charge.get(m, ZERO)} for m, amount in required.items()}
    books.tell("sweep", None, each, cases=sweep.cases)
    return figures(fact("sweep-published", cases=sweep.cases, members=len(each)))
