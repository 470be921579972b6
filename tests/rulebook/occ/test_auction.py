from decimal import Decimal as D
from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulebook.facts import RuleError
from rulebook.money import total
from rulebook.occ import auction, priority
from rulebook.occ.auction import Bid, Terms
from rulebook.occ.cooling_off import Cap
from rulebook.occ.parameters import AuctionRules
from rulebook.occ.waterfall import LAYERS, Basis, allocate_loss
from tests.support import M, bids

RULES = AuctionRules()
TERMS = Terms(participation=F(1, 5), bid_size=F(23, 100))
MEMBERS = "ABCDEF"


def test_the_minimum_bid_size_is_115_percent_of_participation_and_at_most_the_whole():
    terms = auction.minimum_terms({"A": D(90), "B": D(10)}, RULES)
    assert (terms["A"].bid_size, terms["B"].bid_size) == (1, F(115, 1000))


def test_the_minimum_that_a_participant_is_told_is_enough_to_bid():
    terms = auction.minimum_terms(dict.fromkeys("ABC", D(1)), RULES)["A"]
    assert auction.least_percent(terms) == D("38.3334")
    assert priority.rank_of(bids(("38.3334", -1)), terms)[0] == 2
    assert priority.rank_of(bids(("38.3333", -1)), terms)[0] == 1


@pytest.mark.parametrize("made", [[("25", -1)] * 4, [("100", -1)], [("0.0001", 0)], []])
def test_a_submission_at_the_limits_is_taken(made):
    assert auction.check_submission(bids(*made), RULES) is None


@pytest.mark.parametrize(
    ("made", "cause"),
    [
        ([("1", -1)] * 5, "at most 4"),
        ([("50", -1), ("50.0001", -2)], "over 100%"),
        ([("0", -1)], "above 0"),
        ([("1.00001", -1)], "four decimals"),
    ],
)
def test_a_submission_past_the_limits_is_refused(made, cause):
    with pytest.raises(RuleError, match=cause):
        auction.check_submission(bids(*made), RULES)


def test_the_second_auction_option_needs_80_percent_and_shows_its_saving():
    book = {"A": bids(("79.9999", -40)), "B": bids(("0.0001", -41)), "C": bids(("50", -200))}
    (choice,) = auction.clear(book, RULES).choices
    assert (choice.price, choice.sells, choice.saving) == (-41 * M, F(4, 5), D("127200000"))
    assert auction.second_auction(book, -41 * M, RULES).sold == F(4, 5)
    for price, cause in ((-40, "under 80%"), (-200, "not better"), (-42, "nobody bid")):
        with pytest.raises(RuleError, match=cause):
            auction.second_auction(book, price * M, RULES)


def test_bids_under_100_percent_fail_unless_a_price_is_picked():
    book = {"A": bids(("99.9999", -40))}
    assert auction.decide(book, None, RULES).price is None
    assert auction.decide(book, -40 * M, RULES).sold == F(999_999, 1_000_000)


def test_an_extra_bid_beyond_the_minimum_cannot_worsen_a_rank():
    assert priority.rank_of(bids(("23", -40), ("50", -900)), TERMS) == priority.rank_of(bids(("23", -40)), TERMS)


def test_non_bidders_come_before_token_bidders_who_come_before_the_worst_price():
    ranks = [priority.rank_of(made, TERMS) for made in ((), bids(("1", 5)), bids(("23", -900)), bids(("23", -1)))]
    assert ranks == sorted(set(ranks))


@pytest.mark.parametrize(
    ("price", "words"), [(40, "you would PAY $40,000,000"), (-106, "is far from"), (-11, "is far from")]
)
def test_a_bid_of_the_wrong_sign_or_far_from_the_nav_draws_a_warning(price, words):
    (warning,) = auction.submission_warnings(bids(("25", price)), TERMS, -35 * M, RULES)
    assert words in str(warning)


@pytest.mark.parametrize(("size", "price"), [("100", -12), ("25", -100), ("25", -105)])
def test_the_published_example_s_prices_draw_none(size, price):
    assert auction.submission_warnings(bids((size, price)), TERMS, -35 * M, RULES) == ()


cents = st.integers(0, 10**11).map(lambda n: D(n).scaleb(-2))
a_bid = st.builds(
    Bid,
    percent=st.integers(1, 250_000).map(lambda n: D(n).scaleb(-4)) | st.just(D(25)),
    price=st.integers(-6, 2).map(lambda n: n * D("3333333.33")),
)
books = st.fixed_dictionaries({member: st.lists(a_bid, max_size=4).map(tuple) for member in MEMBERS})
positive = st.fixed_dictionaries(dict.fromkeys(MEMBERS, cents.filter(bool)))


def shuffled(mapping, random):
    items = [(k, tuple(random.sample(v, len(v))) if isinstance(v, tuple) else v) for k, v in mapping.items()]
    return dict(random.sample(items, len(items)))


@given(books, st.randoms())
def test_allocations_total_100_percent_whatever_the_order_of_bids(book, random):
    book = book | {"Z": bids(("100", -30))}
    clearing = auction.clear(book, RULES)
    outcome = clearing.outcome
    assert sum(outcome.fills.values()) == outcome.sold == 1
    assert total(outcome.payments.values()) == outcome.proceeds == outcome.price
    for member, made in book.items():
        better, as_good = ([b for b in made if b.price > outcome.price], [b for b in made if b.price >= outcome.price])
        assert auction.size_of(better) <= outcome.fills.get(member, 0) <= auction.size_of(as_good)
    assert auction.clear(shuffled(book, random), RULES) == clearing


@given(st.lists(books, min_size=1, max_size=3), positive, positive, cents, cents, cents, st.randoms())
def test_layers_total_the_loss_and_pass_no_limit_in_any_order(books, margins, required, loss, margin, house, random):
    def charge(reorder):
        stakes = []
        for number, book in enumerate(books):
            outcome = auction.clear(reorder(book), RULES).outcome
            held = priority.HeldRound(risk_margins=reorder(margins), bids=reorder(book), outcome=outcome)
            stakes.append(priority.settle(f"P{number}", -350 * M, [held], RULES).stake)
        cap, weights = Cap(percent=200, base=reorder(required)), reorder(required)
        basis = Basis(loss=loss * 9, margin=margin, house=house, stakes=stakes, weights=weights, cap=cap, may_open=True)
        return stakes, allocate_loss(basis)

    stakes, result = charge(dict)
    borne = [layer.total(result) for layer in LAYERS]
    assert total(borne) == loss * 9
    assert min(borne) >= 0
    for member in MEMBERS:
        assert result.priority.get(member, 0) <= min(required[member], total(s.at_risk.get(member, 0) for s in stakes))
        assert result.on_members.get(member, 0) <= 3 * required[member]
        assert result.calls.get(member, 0) == min(result.on_members.get(member, 0), 2 * required[member])
        assert not result.uncovered or result.on_members[member] == 3 * required[member]
    assert charge(lambda mapping: shuffled(mapping, random))[1] == result
