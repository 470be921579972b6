import subprocess
import sys
from datetime import timedelta
from decimal import Decimal
from itertools import product

import pytest

from rulebook.calendar import Calendar
from rulebook.margin.model import Book, Settings
from rulebook.margin.parameters import MarginRules
from rulebook.margin.requirement import margin_requirements
from rulebook.margin.revaluation import Revaluation
from tests.rulebook.margin.cases import STEADY, TODAY, margins, option, stock
from tests.rulebook.margin.exactly import losses_solved_afresh
from tests.rulebook.margin.test_american import grid

RUN = {"settings": {"rate": 5}, "rules": {"scenarios": 1000}}


def both_ways(monkeypatch, *rows, **more):
    quick = margins(*rows, **RUN, **more).accounts
    monkeypatch.setattr(Revaluation, "losses", losses_solved_afresh)
    return zip(quick, margins(*rows, **RUN, **more).accounts, strict=True)


def test_the_kernel_gives_the_closed_forms_cents_on_a_hundred_million_units(monkeypatch):
    terms = product(("call", "put"), (1, 60, 100, 103, 900), (0, 5, 200, 3000), (1, 25, 1000))
    rows = [
        option(kind, -(10**6), account=str(n), strike=strike, expiry=TODAY + timedelta(days), volatility=volatility)
        for n, (kind, strike, days, volatility) in enumerate(terms)
    ]
    shocks = [
        {"scenario": f"{price} {volatility}", "underlying": "A", "price_change": price, "volatility_change": volatility}
        for price, volatility in product((-100, -3, 10_000), (-100, 0, 10_000))
    ]
    for quick, slow in both_ways(monkeypatch, *rows, shocks=shocks):
        assert quick.floor_shortfall == pytest.approx(slow.floor_shortfall, abs=Decimal("0.01"))
        assert quick.stress_losses == pytest.approx(slow.stress_losses, abs=Decimal("0.01"))


def test_interpolating_american_premiums_moves_a_shortfall_by_under_a_thousandth(monkeypatch):
    rows = [row | {"quantity": (-1) ** (n // 2) * 10**4} for n, row in enumerate(grid(11, 16))]
    spread = [
        option("put", q, account="spread", strike=k, style="american") for q, k in ((-(10**4), 112), (10**4, 110))
    ]
    errors = [abs(q.floor_shortfall / s.floor_shortfall - 1) for q, s in both_ways(monkeypatch, *rows, *spread)]
    assert 0 < max(errors) < 0.001


def test_cents_depend_neither_on_the_threads_nor_on_other_accounts_tables():
    rows = [row | {"account": "firm", "quantity": -(10**8)} for row in grid(3, 20)]
    others = [row | {"member": "Z", "volatility": 300} for row in rows]
    alone = margins(*rows, stock("B", 5), settings={"rate": 5}).accounts[0]
    for threads in (2, 7):
        assert margins(*others, *rows, stock("B", 5), settings={"rate": 5, "threads": threads}).accounts[0] == alone


def test_progress_only_rises_and_ends_whole():
    told, book = [], Book(positions=tuple(grid(3, 4)))
    margin_requirements(book, STEADY, MarginRules(), Settings(rate=5, threads=2), Calendar(), lambda *a: told.append(a))
    assert told == sorted(told)
    assert len(set(told)) > 50
    assert told[-1][0] == told[-1][1]


def test_a_book_with_no_options_does_not_load_the_compiler():
    code = "import sys; from tests.rulebook.margin.cases import *; margin(stock('A', 1)); print('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120).stdout == "False\n"
