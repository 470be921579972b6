"""Saving how a bank's table is read. It decides what counts as money received, so it takes two people."""

from rulebook.approval import Figures, Lines, figures
from rulebook.bank_layouts import MOST_LAYOUTS, SaveBankLayout
from rulebook.facts import RuleError, fact
from rulebook.fund.books import Books


def save(books: Books, layout: SaveBankLayout) -> Figures:
    upkeep = books.fund.upkeep
    others = tuple(each for each in upkeep.bank_layouts if each.name != layout.name)
    if layout.remove:
        if others == upkeep.bank_layouts:
            raise RuleError("no-such-bank-layout", name=layout.name)
        books.change(upkeep=upkeep.but(bank_layouts=others))
        return figures(fact("title.remove-bank-layout", name=layout.name))
    if len(others) >= MOST_LAYOUTS:
        raise RuleError("too-many-bank-layouts", most=MOST_LAYOUTS)
    books.change(upkeep=upkeep.but(bank_layouts=(*others, layout)))
    lines: Lines = {
        fact("label.bank-layout", setting=setting.replace("_", " ").capitalize()): value
        for setting, value in layout
        if value and setting not in ("kind", "name")
    }
    return figures(fact("title.save-bank-layout", name=layout.name), lines)
