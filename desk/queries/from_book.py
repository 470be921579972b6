"""Some instructions need figures that only the book's files can give. The desk adds them as it sends each one.

They go in the field `from_book`, which is no part of what makes an instruction a repeat of another.
"""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from desk.errors import InputError
from desk.files.open_book import BookFiles
from desk.files.positions import positions_to_bytes
from desk.queries.open_book import book_sources, marking_of, offer_of, open_book, settled_sales, valuation
from desk.queries.snapshots import Coverage, included_in
from records.store import Records
from rulebook.closeout import RecordAccounts, ReturnSurplus
from rulebook.facts import RuleError
from rulebook.fund.account_state import Account
from rulebook.fund.open_book import sources_of
from rulebook.fund.state import Case, Fund
from rulebook.instructions import AmendAuction, ProposeOutcome
from rulebook.messages import Instruction
from rulebook.model import digest
from rulebook.occ.auction import decide
from rulebook.occ.book_sources import Marking, Remarked, RestNav
from rulebook.occ.open_book import on_offer
from rulebook.occ.positions import allocate, at_marks, nav
from rulebook.words import dollars

NEEDS_THE_BOOK = RecordAccounts, AmendAuction, ProposeOutcome, ReturnSurplus


def with_book(records: Records, fund: str, instruction: Instruction) -> Instruction:
    """Whatever the sender put in `from_book` is replaced. One that the rules will refuse is left for them to refuse."""
    if not isinstance(instruction, NEEDS_THE_BOOK):
        return instruction
    state = records.fund(fund)
    if state is None or (case := state.cases.get(instruction.default)) is None:
        return instruction.but(from_book=None)
    if isinstance(instruction, RecordAccounts):
        return instruction.but(from_book=_marking(records, fund, case, instruction))
    if isinstance(instruction, AmendAuction):
        return instruction.but(from_book=_remarked(records, fund, case, instruction))
    if isinstance(instruction, ProposeOutcome):
        return instruction.but(from_book=_rest_nav(records, state, instruction))
    if (value := valuation(records, fund, case)).problem:
        return instruction.but(from_book=None)
    return instruction.but(from_book=tuple(id_ for id_ in instruction.accounts if id_ in value.navs))


def nav_at_marks(records: Records, fund: str, default: str, portfolio: str) -> Decimal:
    """What an amendment gives as the NAV of a whole portfolio."""
    case = state.cases.get(default) if (state := records.fund(fund)) else None
    if case is None or (marked := valuation(records, fund, case).portfolios.get(portfolio)) is None:
        raise InputError(f"No portfolio {portfolio} of {default} is at auction with a file of positions. Give its NAV.")
    return marked.nav


def _marking(records: Records, fund: str, case: Case, asked: RecordAccounts) -> Marking | None:
    old = case.accounts
    changed = [each for each in asked.accounts if each.id not in old or old[each.id].positions != each.positions]
    if not (given := {each.id: each.positions for each in changed if each.positions}):
        return None
    files, sources = BookFiles(records.file), book_sources(records, fund, case)
    try:
        before, parts = files.book(sources), {id_: files.positions(file) for id_, file in given.items()}
    except InputError:  # a correction may be what mends the book, and a program may store its files later
        return None
    accounts = old | {each.id: old.get(each.id, Account(**dict(each))).but(**dict(each)) for each in asked.accounts}
    kept = {id_: account for id_, account in accounts.items() if id_ not in asked.remove}
    sources = sources_of(case.but(accounts=kept), sources.offers)
    said, settled = Coverage(asked.through_hedge), settled_sales(case)
    included, _ = included_in(replace(before, sources=sources), parts, said, settled)
    marks = {**before.marks, **{position.series: position.mark for part in parts.values() for position in part}}
    return marking_of(records, case, files.book(sources.but(included=included), marks), [])


def _remarked(records: Records, fund: str, case: Case, amendment: AmendAuction) -> Remarked | None:
    """Until the book has been marked, a NAV can still be corrected by hand, and the file then stays as it is."""
    view = records.auction(fund, case.id, amendment.portfolio)
    if amendment.nav is None or view is None or view.portfolio.positions is None:
        return None
    if (marked := valuation(records, fund, case).portfolios.get(view.portfolio.id)) is None:
        return None
    if marked.nav != amendment.nav:
        if not case.book.marks:
            return None
        raise InputError(
            f"At the book's marks, the whole of portfolio {view.portfolio.id} has a NAV of {dollars(marked.nav)}, and "
            f"not {dollars(amendment.nav)}. Give that NAV, or load the marks that give yours with `backstop mark`."
        )
    positions = at_marks(
        BookFiles(records.file).positions(view.portfolio.positions), open_book(records, fund, case).marks
    )
    if nav(positions) != amendment.nav:
        raise InputError("The book was marked again just now. Look at its new NAV, and propose that.")
    file = records.put_file(positions_to_bytes(positions))
    return Remarked(positions=file, round=view.round.number, nav=marked.on_offer)


def _rest_nav(records: Records, fund: Fund, decision: ProposeOutcome) -> RestNav | None:
    """So that the next round's notice gives the NAV of its file. Only a round that has closed is in the records."""
    view = records.auction(fund.id, decision.default, decision.portfolio)
    if view is None or view.phase != "decision" or view.round.number != decision.round or not view.portfolio.positions:
        return None
    with suppress(RuleError, InputError):
        whole = BookFiles(records.file).positions(view.portfolio.positions)
        for held in records.rounds(fund.id, view.default, view.portfolio.id)[-1:]:
            if 0 < (outcome := decide(held.bids, decision.accept_price, fund.rules.auction)).sold < 1:
                offered = on_offer(offer_of(records, fund.id, view), whole)
                return RestNav(fills=digest(outcome.fills), nav=nav(allocate(offered, outcome.fills).unsold()))
    return None
