"""One round of an auction: its terms, its bids and its price (Rule 1106(e)(2), OTC Options Auction Procedures).

A share is an exact fraction of what the round offers. A price is for the whole of that, and higher is better.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import ceil

from rulebook.facts import Fact, RuleError, Words, fact
from rulebook.model import Frozen, Id
from rulebook.money import ZERO, ByMember, Money, Number, apportion, percent_of, rounded, total
from rulebook.occ.parameters import AuctionRules
from rulebook.revisions import NEWEST, Revision

_WHOLE = 1_000_000
"""100%, in the smallest step of a bid, which is 0.0001%."""


class Bid(Frozen):
    percent: Number
    price: Money
    on_behalf_of: Id | None = None


Book = Mapping[str, Sequence[Bid]]
"""Each participant's standing bids."""


class Terms(Frozen):
    participation: Fraction
    bid_size: Fraction


class Outcome(Frozen):
    """What a round sold. `price` is None when it failed. A positive payment is made by the winner."""

    price: Money | None = None
    sold: Fraction = Fraction(0)
    fills: dict[str, Fraction] = {}
    proceeds: Money = ZERO
    payments: ByMember = {}


class Choice(Frozen):
    """A price that the second-auction option allows. `saving` is against the Clearing Price, on the part sold."""

    price: Money
    sells: Fraction
    proceeds: Money
    saving: Money | None


class Clearing(Frozen):
    """A closed round before management has decided: the plain outcome, and what it may choose instead."""

    bid_for: Fraction
    outcome: Outcome
    choices: tuple[Choice, ...]


def minimum_terms(risk_margins: Mapping[str, Decimal], rules: AuctionRules) -> dict[str, Terms]:
    """Each participant's Minimum Participation and Minimum Bid Size. With no risk margin, both are zero."""
    whole = total(risk_margins.values())
    return {member: _terms(margin, whole, rules.bid_size_factor) for member, margin in risk_margins.items()}


@lru_cache(maxsize=2**13)  # an auction needs them at every step
def _terms(margin: Decimal, whole: Decimal, factor: Decimal) -> Terms:
    share = Fraction(margin) / Fraction(whole or 1)
    return Terms(participation=share, bid_size=min(Fraction(1), Fraction(factor) * share))


def least_percent(terms: Terms) -> Decimal:
    """The smallest total, in a bid's four decimals, that meets the Minimum Bid Size."""
    return Decimal(ceil(terms.bid_size * _WHOLE)).scaleb(-4)


def size_of(bids: Sequence[Bid]) -> Fraction:
    return Fraction(sum(map(_steps, bids)), _WHOLE)


def check_submission(bids: Sequence[Bid], rules: AuctionRules) -> None:
    """Refuse a submission that the procedures do not allow. Clients' bids count among a participant's own."""
    if len(bids) > rules.most_bids:
        raise RuleError("too-many-bids", count=len(bids), most=rules.most_bids)
    for bid in bids:
        if bid.percent <= 0:
            raise RuleError("bid-not-positive", percent=bid.percent)
        if bid.percent != rounded(bid.percent, 4):
            raise RuleError("bid-too-fine", percent=bid.percent)
    if size_of(bids) > 1:
        raise RuleError("bids-over-whole", size=size_of(bids))


def suspended_client(bid: Bid, suspended: Mapping[str, str]) -> bool:
    """`suspended` maps members to their names. A client is free text, so either counts, in any case or spacing."""
    if bid.on_behalf_of is None:
        return False
    client = bid.on_behalf_of.casefold().split()
    return any(client == known.casefold().split() for member in suspended.items() for known in member)


def check_clients(bids: Sequence[Bid], suspended: Mapping[str, str]) -> None:
    for bid in bids:
        if suspended_client(bid, suspended):
            raise RuleError("suspended-client", client=bid.on_behalf_of)


def meaning(bid: Bid) -> Fact:
    """What a bid means for the bidder if it sets the price."""
    return fact("bid-means", percent=bid.percent, **payment_sides(percent_of(bid.price, bid.percent)))


def payment_sides(amount: Decimal) -> dict[str, Decimal]:
    return {"pays": amount} if amount > 0 else {"receives": -amount or ZERO}


def price_warning(bid: Bid, nav: Decimal, rules: AuctionRules, revision: Revision = NEWEST) -> Fact | None:
    """The procedures' own example writes negative bids without their sign, so a lost sign is a likely slip."""
    whole = _price_if_for_slice(bid, nav) if revision >= Revision.BIDDERS_ARE_TOLD_MORE else None
    if bid.price * nav < 0:
        doubt = "opposite-sign"
    elif nav and _is_far(bid.price, nav, rules):
        doubt = "far"
    elif whole is not None:
        doubt = "slice"
    else:
        return None
    meant = None if whole is None else fact("meant-for-slice", percent=bid.percent, price=bid.price, whole=whole)
    sides = payment_sides(bid.price)
    return fact("doubtful-price", doubt=doubt, price=bid.price, nav=nav, means=meaning(bid), **sides, meant=meant)


def _price_if_for_slice(bid: Bid, nav: Decimal) -> Decimal | None:
    """Price ÷ share, where that is much nearer the NAV than the price is.

    Nearness is a ratio, and "much nearer" is at most two thirds as far on a logarithmic scale.
    """
    if bid.price * nav <= 0 or abs(bid.price) >= abs(nav) or not 0 < bid.percent < 100:
        return None
    whole = Fraction(bid.price) * 100 / Fraction(bid.percent)
    as_typed, as_meant = (max(x / Fraction(nav), Fraction(nav) / x) for x in (Fraction(bid.price), whole))
    return rounded(whole) if as_meant**3 <= as_typed**2 else None


def is_about_price(warning: Words) -> bool:
    return isinstance(warning, Fact) and warning.fact == "doubtful-price"


def _is_far(price: Decimal, nav: Decimal, rules: AuctionRules) -> bool:
    """Too large by the parameter, or too small by the same ratio, as a price typed in millions would be."""
    limit = 1 + rules.far_from_nav_percent / 100
    return abs(price) > abs(nav) * limit or abs(price) * limit < abs(nav)


def submission_warnings(
    bids: Sequence[Bid], terms: Terms, nav: Decimal, rules: AuctionRules, revision: Revision = NEWEST
) -> tuple[Fact, ...]:
    warnings = [warning for bid in bids if (warning := price_warning(bid, nav, rules, revision))]
    if (size := size_of(bids)) < terms.bid_size:
        warnings.append(fact("under-minimum", size=size, least=least_percent(terms)))
    return tuple(warnings)


def clear(book: Book, rules: AuctionRules) -> Clearing:
    """Fill from the best price down to 100%, and list the prices that the second-auction option allows."""
    curve = _curve(book)
    price = next((price for price, steps in curve if steps >= _WHOLE), None)
    least = ceil(Fraction(rules.second_auction_percent) / 100 * _WHOLE)
    return Clearing(
        bid_for=Fraction(curve[-1][1] if curve else 0, _WHOLE),
        outcome=Outcome() if price is None else _sell(book, price),
        choices=tuple(_choice(at, steps, price) for at, steps in curve if least <= steps < _WHOLE),
    )


def second_auction(book: Book, price: Decimal, rules: AuctionRules) -> Outcome:
    """Sell the bids at `price` or better, whole. Whether an outlying bid set the price is management's judgement."""
    clearing = clear(book, rules)
    if any(choice.price == price for choice in clearing.choices):
        return _sell(book, price)
    reached = dict(_curve(book)).get(price)
    if reached is None:
        cause = fact("price.not-bid")
    elif clearing.outcome.price is not None and price <= clearing.outcome.price:
        cause = fact("price.not-better", clearing_price=clearing.outcome.price)
    else:
        cause = fact("price.sells-too-little", sells=Fraction(reached, _WHOLE), least=rules.second_auction_percent)
    allowed = [fact("amount", amount=choice.price) for choice in clearing.choices[:5]]
    raise RuleError("price-not-allowed", price=price, cause=cause, allowed=allowed or None)


def decide(book: Book, accept_price: Decimal | None, rules: AuctionRules) -> Outcome:
    return clear(book, rules).outcome if accept_price is None else second_auction(book, accept_price, rules)


def ranked(book: Book) -> list[tuple[str, Bid]]:
    """Every bid with its bidder, best price first."""
    return sorted(((m, bid) for m, bids in book.items() for bid in bids), key=lambda row: (-row[1].price, row[0]))


def _steps(bid: Bid) -> int:
    return int(bid.percent * 10_000)


def _curve(book: Book) -> list[tuple[Decimal, int]]:
    """Each price bid, best first, with all that is bid at it or better."""
    curve: list[tuple[Decimal, int]] = []
    reached = 0
    for bid in sorted((bid for bids in book.values() for bid in bids), key=lambda bid: bid.price, reverse=True):
        reached += _steps(bid)
        if curve and curve[-1][0] == bid.price:
            curve.pop()
        curve.append((bid.price, reached))
    return curve


def _choice(price: Decimal, steps: int, clearing_price: Decimal | None) -> Choice:
    size = Decimal(steps).scaleb(-4)
    saving = None if clearing_price is None else percent_of(price - clearing_price, size)
    return Choice(price=price, sells=Fraction(steps, _WHOLE), proceeds=percent_of(price, size), saving=saving)


def _sell(book: Book, price: Decimal) -> Outcome:
    """Better bids fill whole. Bids at exactly the price share what is left, by their sizes."""
    better, level = dict.fromkeys(book, 0), dict.fromkeys(book, 0)
    for member, bids in book.items():
        for bid in bids:
            if bid.price >= price:
                (level if bid.price == price else better)[member] += _steps(bid)
    wanted = sum(level.values())
    left = min(wanted, _WHOLE - sum(better.values()))
    parts = {member: part for member in sorted(book) if (part := better[member] * wanted + level[member] * left)}
    sold = Fraction(sum(parts.values()), wanted * _WHOLE)
    proceeds = rounded(sold * Fraction(price))
    fills = {member: Fraction(part, wanted * _WHOLE) for member, part in parts.items()}
    return Outcome(price=price, sold=sold, fills=fills, proceeds=proceeds, payments=apportion(proceeds, parts))
