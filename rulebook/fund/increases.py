"""Temporary increases of the size or the cash requirement, and their review (Rules 1001(d), 1002(a)(i))."""

from decimal import Decimal

from rulebook.approval import Figures, Lines, figures
from rulebook.facts import Fact, RuleError, Words, fact
from rulebook.fund import deficits, minimum
from rulebook.fund.books import Books
from rulebook.fund.state import Fund
from rulebook.fund.upkeep_state import Increase
from rulebook.money import ZERO, ByMember, added, apportion
from rulebook.occ.sizing.size import Increased, temporary_increase
from rulebook.upkeep import RaiseTemporarily, ReviewIncrease


def raise_temporarily(books: Books, instruction: RaiseTemporarily) -> Figures:
    books.fund = deficits.sized(books.fund)
    minimum.record_facilities(books, instruction.facilities)
    of = instruction.of
    increase, settled = _raise(books, instruction, of, instruction.amount, instruction.reason)
    terms, lacking = increase.terms, minimum.lacking(books.fund)
    lines: Lines = {
        "decided-by": fact(f"officer.{terms.by}"),
        "reason": instruction.reason,
        "review-by": terms.review_by,
        **settled.lines,
        **minimum.lines(books.fund),
    }
    tables = {"share": increase.shares, "call": settled.called}
    if lacking and of == "cash":
        # The minimum follows the cash. The size rises by an increase of its own, which can be ended after this one.
        follower, more = _raise(books, instruction, "size", lacking, fact("keeps-minimum", increase=_named(increase)))
        rise = follower.terms
        lines["size-follows"] = fact(
            "size-follows", amount=lacking, to=rise.raised_to, number=follower.number, review_by=rise.review_by
        )
        lines["size-deficits-due"] = more.due
        tables |= {"call": added(settled.called, more.called), "share_of_size": follower.shares}
    elif lacking and instruction.facilities is not None:
        raise RuleError("raise-under-minimum", minimum=minimum.minimum(books.fund), lacking=lacking)
    elif lacking:
        # The fund was opened under its minimum. Refusing an increase would only keep it further under.
        lines["warning"] = fact("still-under-minimum", lacking=lacking)
    title = fact("title.raise", of=of, amount=terms.amount, to=terms.raised_to, number=increase.number)
    return figures(title, lines, **tables)


def _raise(
    books: Books, instruction: RaiseTemporarily, of: Increased, amount: Decimal, reason: Words
) -> tuple[Increase, deficits.Settled]:
    fund = books.fund
    size, cash = minimum.size_in_force(fund), minimum.cash_in_force(fund)
    terms = temporary_increase(
        of, amount, instruction.authority, books.today, fund.rules.sizing, size=size, cash_requirement=cash
    )
    increase = Increase(number=books.count("increase"), terms=terms, shares=_shares(fund, terms.amount))
    deficits.change_upkeep(books, increases=(*fund.upkeep.increases, increase))
    if of == "size":
        deficits.add_to_required(books, increase.shares)
    why = _named(increase)
    deficits.tell_requirements(books, increase.shares, why)
    settled = deficits.settle(books, increase.shares, why, "resizing" if of == "size" else "cash-increase")
    books.book("increase", fact("entry.increase", increase=why, reason=reason), detail=increase)
    return increase, settled


def share_again(books: Books) -> None:
    """After a resizing, the increases in force go on top of the new contributions, by the new shares."""
    fund = books.fund
    increases = tuple(each.but(shares=_shares(fund, each.terms.amount)) for each in fund.upkeep.increases)
    deficits.change_upkeep(books, increases=increases)
    for increase in increases:
        if increase.terms.of == "size":
            deficits.add_to_required(books, increase.shares)


def review(books: Books, instruction: ReviewIncrease) -> Figures:
    increases = books.fund.upkeep.increases
    increase = next((each for each in increases if each.number == instruction.increase), None)
    if increase is None:
        raise RuleError("no-such-increase", number=instruction.increase)
    what = _named(increase)
    lines: Lines = {"increase": increase.terms.amount, "finding": instruction.reason}
    books.book("review", fact("entry.review", increase=what, reason=instruction.reason), detail=instruction)
    if instruction.keep:
        _put(books, increase.but(review="held"))
        return figures(fact("title.keep-increase", increase=what), lines)
    deficits.change_upkeep(books, increases=tuple(each for each in increases if each is not increase))
    if increase.terms.of == "size":
        minimum.check_after_ending(books.fund)
        # Take off the shares that were stored, so that each member loses exactly what was added for it.
        deficits.add_to_required(books, increase.shares, -1)
        _keep_floors(books)
    why = fact("why.increase-ended", increase=what)
    deficits.tell_requirements(books, increase.shares, why)
    settled = deficits.settle(books, increase.shares, why, "deficit")
    return figures(
        fact("title.end-increase", increase=what), lines, share=increase.shares, call_dropped=settled.released
    )


def miss_review(books: Books, increase: Increase) -> None:
    """The increase stays in force: only people can end it."""
    _put(books, increase.but(review="overdue"))
    raised = fact(f"raised.{increase.terms.of}")
    books.alert("review-overdue", number=increase.number, of=raised, day=increase.terms.review_by)


def _named(increase: Increase) -> Fact:
    return fact("why.increase", number=increase.number, of=increase.terms.of)


def _shares(fund: Fund, amount: Decimal) -> ByMember:
    active = fund.active
    if not (weights := {member: part for member, part in fund.upkeep.variable.items() if member in active}):
        raise RuleError("nobody-shares-increase")
    return apportion(amount, weights)


def _keep_floors(books: Books) -> None:
    """Shrink any downward adjustment that would now take a contribution below the fixed amount.

    This happens when the adjustment was made while the increase was in force.
    """
    fund = books.fund
    for id_, member in fund.active.items():
        least = ZERO if id_ in fund.upkeep.affiliates else fund.rules.sizing.fixed_amount
        if member.adjustment < (floor := min(ZERO, least - member.required)):
            books.change_member(id_, adjustment=floor)


def _put(books: Books, increase: Increase) -> None:
    increases = books.fund.upkeep.increases
    deficits.change_upkeep(books, increases=tuple(increase if e.number == increase.number else e for e in increases))
