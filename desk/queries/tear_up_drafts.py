"""Making a tear-up's instructions from the default's book and the operator's files. Their tables are stored."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal

from desk.errors import InputError
from desk.files import ReadOptions, Source
from desk.files import last_resorts as tables
from desk.files.positions import positions_to_bytes
from desk.files.source import quoted
from desk.queries.accounts import case_in
from desk.queries.open_book import open_book
from desk.queries.stored import Stored
from desk.queries.tear_ups import announced_terms
from records.store import Records
from rulebook.fund.resorts.tear_up import book_code, left_out_of, lists_of
from rulebook.fund.state import Fund
from rulebook.last_resorts import AnnounceTearUp, FromBook, TearUp
from rulebook.model import digest
from rulebook.occ.open_book import homes
from rulebook.occ.positions import Position
from rulebook.occ.tear_up import MOST_SERIES, Holdings, Series, Terms, left_open


class Draft:
    """The `terms` are the account's contracts in the book, or those of a `series` file.

    A series has its price in the `prices` file, or else its announced price, or else its mark. A default that has no
    contracts in its book is torn up as it was announced.
    """

    def __init__(
        self,
        records: Records,
        fund: Fund,
        default: str,
        account: str | None,
        options: ReadOptions,
        series: Source | None = None,
        prices: Source | None = None,
    ) -> None:
        self._records, self._fund, self._account, self._options = records, fund, account, options
        self._case = case = case_in(fund, default)
        if account is not None and account not in case.accounts:
            raise InputError(f"{default} has no account {quoted(account)}.")
        book = open_book(records, fund.id, case)
        self._held = {each.series: each for each in book.positions(homes(book.sources)(account))}
        elsewhere = [name for name, holding in book.holdings.items() if name and holding.contracts]
        if elsewhere and not self._held:
            raise InputError(
                f"That account of {default} holds no contracts. Name one that does, such as {elsewhere[0]}."
            )
        terms = self._from_file(series) if series else self._from_book(has_book=bool(book.sources.files))
        self.terms = (
            _priced(terms, tables.read_prices(prices, {s.id for s in terms.series}, options)) if prices else terms
        )

    def announcement(self, until: datetime) -> AnnounceTearUp:
        series = self._records.put_file(tables.terms_to_bytes(self.terms))
        return AnnounceTearUp(default=self._case.id, series=series, until=until)

    def proposal(self, holdings: Source, forced: bool = True) -> TearUp:
        held = tables.holdings_to_bytes(tables.read_holdings(holdings, self._fund.members, self._options), self.terms)
        series, stored = self._records.put_files([tables.terms_to_bytes(self.terms), held])
        return TearUp(
            default=self._case.id,
            series=series,
            holdings=stored,
            forced=forced,
            account=self._account,
            from_book=self._leaving_the_book(Holdings.model_validate_json(held), forced) if self._held else None,
        )

    def _from_book(self, has_book: bool) -> Terms:
        announced = announced_terms(self._records, self._fund, self._case.id)
        if not self._held:
            if announced and not has_book:
                return announced
            raise InputError(
                f"The book of {self._case.id} holds no contracts. Load its positions, or give a series file."
            )
        if len(self._held) > MOST_SERIES:
            raise InputError(f"One tear-up takes at most {MOST_SERIES:,} series. Give a series file for each part.")
        rows = self._held.values()
        terms = Terms(
            series=[Series(id=p.series, quantity=p.quantity, multiplier=p.multiplier, price=p.mark) for p in rows]
        )
        if announced is None:
            return terms
        # Members were told of these series alone, unless the announcement was for another account.
        named = {each.id: each.price for each in announced.series}
        return _priced(Terms(series=[each for each in terms.series if each.id in named] or terms.series), named)

    def _from_file(self, source: Source) -> Terms:
        terms = tables.read_terms(source, self._options)
        for each in terms.series if self._held else ():
            held = self._held.get(each.id)
            if held is None or held.multiplier != each.multiplier or not 0 <= each.quantity / held.quantity <= 1:
                has = f"{held.quantity:,} contracts with a multiplier of {held.multiplier}" if held else "none"
                raise InputError(f"{source.name}: series {quoted(each.id)} is not part of the book, which holds {has}")
        return terms

    def _leaving_the_book(self, holdings: Holdings, forced: bool) -> FromBook:
        fund = self._fund
        lists = lists_of(Stored(self._records, fund.id), fund.resorts.announcements.get(self._case.id))
        left = left_open(self.terms, holdings, lists, left_out_of(fund, holdings), forced)
        ended = [
            Position(each.id, count if each.quantity > 0 else -count, each.multiplier, self._held[each.id].mark)
            for each in self.terms.series
            if (count := abs(each.quantity) - left.get(each.id, 0))
        ]
        return FromBook(
            book=book_code(self._case),
            ended=self._records.put_file(positions_to_bytes(ended)) if ended else None,
            left_open=digest(left),
            empties=sorted(ended) == sorted(self._held.values()),
        )


def _priced(terms: Terms, prices: Mapping[str, Decimal]) -> Terms:
    return terms.but(series=tuple(each.but(price=prices.get(each.id, each.price)) for each in terms.series))
