"""Daily closing prices, from files as they were downloaded."""

from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from desk.errors import InputError
from desk.files import ReadOptions
from desk.risk.prices.checks import doubtful_prices, trading_days
from desk.risk.prices.downloads import Download, PriceFile, Series, read_download
from rulebook.calendar import Calendar
from rulebook.margin.history import PriceHistory

__all__ = ["PriceFile", "Prices", "read_prices"]


class Prices(NamedTuple):
    history: PriceHistory
    """Of the symbols that were wanted."""
    symbols: set[str]
    """All that the files name."""


def read_prices(
    files: Sequence[PriceFile],
    wanted: Collection[str],
    options: ReadOptions,
    calendar: Calendar,
    as_of: date | None = None,
) -> Prices:
    downloads = [read_download(file, wanted, options, as_of) for file in files]
    series: dict[str, Series] = {}
    for download in _all_named(downloads, wanted, options):
        for symbol, closes in download.series.items():
            _merge(series.setdefault(symbol, {}), closes, f"{download.name}: {symbol}")
    if as_of is not None and series and not any(as_of in closes for closes in series.values()):
        raise InputError(f"{', '.join(download.name for download in downloads)}: has no row for {as_of}")
    days = trading_days(series, calendar, as_of, options.warn)
    found = {symbol: tuple(map(closes.get, days)) for symbol, closes in sorted(series.items())}
    history = PriceHistory(days=tuple(days), closes={symbol: row for symbol, row in found.items() if any(row)})
    for doubt in doubtful_prices(history):
        options.warn(doubt)
    return Prices(history, {symbol for download in downloads for symbol in download.symbols})


def _all_named(downloads: Sequence[Download], wanted: Collection[str], options: ReadOptions) -> list[Download]:
    """A file that names no symbol can be for only one that has no prices elsewhere."""
    named = [download for download in downloads if not download.is_unnamed]
    unnamed = [download for download in downloads if download.is_unnamed]
    lacking = sorted(set(wanted).difference(*(download.series for download in named)))
    if len(unnamed) == len(lacking) == 1:
        options.warn(
            f"{unnamed[0].name} names no symbol, so it is read as {lacking[0]}, the only one that lacks prices"
        )
        return [*named, unnamed[0]._replace(series={lacking[0]: unnamed[0].series[""]})]
    if unnamed and lacking:
        raise InputError(
            f"{download.name}: does not say whose prices it holds; name the file after its symbol, "
            f"or give it as --prices {lacking[0]}={download.name}"
            for download in unnamed
        )
    for download in unnamed:
        options.warn(f"{download.name} names no symbol that is held, and is not used")
    return named


def _merge(known: Series, closes: Series, place: str) -> None:
    """Downloads of different years may overlap, but must then agree."""
    if not known:
        known.update(closes)
        return
    for day, close in closes.items():
        earlier: Decimal | None = known.get(day)
        if earlier is None:
            known[day] = close
        elif close is not None and close != earlier:
            raise InputError(f"{place} is {close} on {day}, but {earlier} in an earlier file; give it in only one")
