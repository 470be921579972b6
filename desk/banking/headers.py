"""Finding a statement's header, and what each of its columns holds."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from desk.banking.vocabulary import HEADERS, MANY
from desk.errors import InputError
from desk.files import ReadOptions, Source
from desk.files.columns import header_key, header_texts
from desk.files.currencies import other_currency, own_name
from desk.files.layout import HEADER_WITHIN, Top, choose, tops_of
from desk.files.source import quoted
from rulebook.bank_layouts import SaveBankLayout

Places = dict[str, list[int]]
"""The positions of columns, by what they hold."""
SAVE_A_LAYOUT = "save how this bank's files are read, with `backstop bank-layout` or on the desk"
_WIDEST = 200
_A_STATUS = re.compile(r"(?<!reconciliation)(?<!review)status")


@dataclass(frozen=True)
class Heading:
    top: Top
    headers: list[str]
    places: Places
    options: ReadOptions
    layout: SaveBankLayout | None = None


def find_heading(source: Source, options: ReadOptions, layouts: Sequence[SaveBankLayout]) -> Heading:
    """Saved headers come first, then the usual ones, and last a layout for files that have no header."""
    numbered = [each for each in layouts if all(n.isdecimal() for names in each.columns.values() for n in names)]
    for layout in reversed(layouts):
        if layout not in numbered and (found := _saved(source, options, layout, numbered=False)):
            return found
    try:
        return _usual(source, options)
    except InputError:
        for layout in reversed(numbered):
            if found := _saved(source, options, layout, numbered=True):
                return found
        raise


def _usual(source: Source, options: ReadOptions) -> Heading:
    tops = tops_of(source, options)
    for top in tops:
        for index, (_, cells) in enumerate(top.lines):
            places = _known(header_texts(cells[:_WIDEST]))
            score = (bool(places.keys() & {"amount", "credit"}), len(places), sum(map(bool, cells)))
            if score > top.score:
                top.header, top.score = index, score
    top = choose(
        tops, source.name, f"none of the first {HEADER_WITHIN} rows is a header that is known; {SAVE_A_LAYOUT}"
    )
    headers = header_texts(top.lines[top.header][1])
    if not top.score[0]:
        if named := next((header for header in headers if other_currency(header[:200])), None):
            raise InputError(f"{top.grid.name}: {quoted(named)} names another currency, but {own_name()} are due")
        raise InputError(f"{top.grid.name}: there is no column 'amount' or 'credit'; {SAVE_A_LAYOUT}")
    places = _known(headers[:_WIDEST])
    keys = list(map(header_key, headers))
    for place in (place for role in ("amount", "credit", "debit") for place in places.get(role, ())):
        if keys.count(keys[place]) > 1:
            raise InputError(f"{top.grid.name}: two columns are headed {quoted(headers[place])}; rename or remove one")
    return Heading(top, headers, places, options)


def _known(headers: Sequence[str]) -> Places:
    at = defaultdict(list)
    for place, header in enumerate(headers):
        key = header_key(header) if header else ""
        at["status" if _A_STATUS.search(key) and len(key) < 30 and "date" not in key else key].append(place)
    found = {
        role: [place for key in dict.fromkeys(keys) for place in at.get(key, ())] for role, keys in HEADERS.items()
    }
    if "net" in at or "netamount" in at:  # The fee is taken off already.
        del found["fee"]
    return {role: sorted(places) if role in MANY else places[:1] for role, places in found.items() if places}


def _saved(source: Source, options: ReadOptions, layout: SaveBankLayout, *, numbered: bool) -> Heading | None:
    options = replace(
        options,
        decimal=options.decimal or layout.decimal,
        dates=options.dates or layout.dates,
        encoding=options.encoding or layout.encoding,
    )
    with suppress(InputError):  # It is then not this layout's file.
        for top in tops_of(source, options):
            if numbered and top.lines and (width := len(top.lines[0][1])) > 1:
                top.lines.insert(0, (0, [str(number) for number in range(1, width + 1)]))
            for index, (_, cells) in enumerate(top.lines[: 1 if numbered else None]):
                headers = header_texts(cells)
                at = {header_key(header): place for place, header in enumerate(headers[:_WIDEST])}
                with suppress(KeyError):
                    saved = {role: [at[header_key(name)] for name in names] for role, names in layout.columns.items()}
                    top.header = index
                    return Heading(top, headers, _beside(saved, _known(headers[:_WIDEST])), options, layout)
    return None


def _beside(saved: Places, usual: Places) -> Places:
    """The usual headers still count in the columns that a layout does not name, except for its amounts."""
    taken = {place for places in saved.values() for place in places}
    rest = {role: [place for place in places if place not in taken] for role, places in usual.items()}
    return {role: at for role, at in rest.items() if at and role not in ("amount", "credit", "debit")} | saved
