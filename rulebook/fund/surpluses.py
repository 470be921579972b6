"""What is left in a restricted account: its later gains, and its return to those entitled."""

from collections.abc import Sequence
from decimal import Decimal

from rulebook.approval import Figures, Lines, figures
from rulebook.closeout import ReturnSurplus
from rulebook.facts import RuleError, fact
from rulebook.fund.account_lines import account_lines
from rulebook.fund.account_state import Account, held_in
from rulebook.fund.books import Books
from rulebook.fund.costs import left_in, still_open, unmet
from rulebook.fund.open_book import may_hold_positions
from rulebook.fund.payees import payee_of
from rulebook.fund.state import Case
from rulebook.instructions import RecordRecovery
from rulebook.journal import Entry
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, total
from rulebook.occ.accounts import SEGREGATION
from rulebook.revisions import Revision


class SurplusDetail(Frozen):
    """`returned` is by account."""

    to: str
    returned: ByMember


def return_surplus(books: Books, instruction: ReturnSurplus) -> Figures:
    fund, case = books.fund, books.fund.default(instruction.default)
    accounts = [case.account(id_) for id_ in instruction.accounts]
    if not case.losses:
        raise RuleError("surplus-too-early", default=case.id)
    for account in accounts:
        if not account.restricted:
            raise RuleError("firm-has-no-surplus", account=account.id)
        if account.receivers:
            raise RuleError("account-offered", account=account.id)
        if costs := unmet(fund, case.id, account):
            raise RuleError("costs-unmet", account=account.id, amount=costs)
        if not left_in(fund, case.id, account.id):
            raise RuleError("no-surplus", account=account.id)
    left = {account.id: left_in(fund, case.id, account.id) for account in accounts}
    books.spread(
        SEGREGATION, "surplus-returned", debit={held_in(case.id, id_): a for id_, a in left.items()}, credit="cash"
    )
    # Each account is a payee of its own, so that customers' money never goes to the defaulter's own bank account.
    books.owe({payee_of(held_in(case.id, id_)): amount for id_, amount in left.items()})
    books.put_case(case.with_accounts(each.but(returned=each.returned + left[each.id]) for each in accounts))
    facts = {"accounts": instruction.accounts, "amount": total(left.values())}
    cause = fact("entry.surplus", default=case.id, accounts=instruction.accounts, to=instruction.to)
    books.book("surplus", cause, case.id, SurplusDetail(to=instruction.to, returned=left))
    books.tell("surplus-returned", case.id, {case.id: {}}, to=instruction.to, **facts)
    lines: Lines = {"returned-to": instruction.to, "warning": fact("later-costs-fall-on-others")}
    if fund.revision < Revision.ONE_BOOK:
        lines |= still_open(case, accounts, fund.revision)
    elif held := _holding_positions(case, accounts, instruction.from_book):
        lines["positions-left"] = fact("list", items=held)
        books.warnings.append(fact("positions-left", accounts=held))
    lines |= account_lines({id_: fact("amount", amount=amount) for id_, amount in left.items()})
    return figures(fact("title.return-surplus", default=case.id, **facts), lines)


def _holding_positions(case: Case, accounts: Sequence[Account], by_the_book: Sequence[str] | None) -> list[str]:
    """The desk read the book when this was proposed, and the fund knows of any hedge since."""
    return [each.id for each in accounts if each.id in (by_the_book or ()) or may_hold_positions(case, each)]


def undo_return(books: Books, entry: Entry) -> None:
    returned, case = SurplusDetail.model_validate(entry.detail).returned, books.fund.cases[entry.case or ""]
    accounts = ((case.accounts[id_], amount) for id_, amount in returned.items())
    books.put_case(case.with_accounts(each.but(returned=each.returned - amount) for each, amount in accounts))


def keep_later_gain(books: Books, recovery: RecordRecovery, source: str) -> Decimal:
    """A restricted account's later gain is a recovery up to its shortfall. Returns the rest, which it keeps."""
    if (account := recovery.account) is None:
        return ZERO
    if recovery.cross_guaranty:
        raise RuleError("account-needs-close-out")
    case, amount = books.fund.cases[default := recovery.case], recovery.amount
    if (found := case.account(account)).ported_to:
        raise RuleError("account-ported", account=account, member=found.ported_to)
    if not case.losses:
        raise RuleError("gain-before-loss", default=default)
    if not found.restricted:
        return ZERO
    if found.receivers:
        raise RuleError("account-offered", account=account)
    kept = max(ZERO, amount - (found.shortfall - found.recovered))
    books.move(SEGREGATION, "gain-held", kept, debit=source, credit=held_in(default, account))
    count_later_gain(books, default, account, amount, kept)
    return kept


def count_later_gain(books: Books, default: str, account: str, amount: Decimal, kept: Decimal) -> None:
    """Negative amounts take one out again."""
    case = books.fund.cases[default]
    if (found := case.accounts[account]).restricted:
        changed = found.but(recovered=found.recovered + amount - kept, gained=found.gained + kept)
        books.put_case(case.with_accounts([changed]))
