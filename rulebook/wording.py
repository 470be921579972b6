"""A house's own words: what it cites in place of OCC's rules, and its own text for notices.

Only Backstop's own text may be given to `cite`, and before any value is put into it. So what a person typed is never
rewritten, even if it looks like a citation.
"""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

_PARTS = r"(?:\(\w{1,4}\))"
_RULE = rf"\d{{3,4}}(?!\d){_PARTS}*(?:, {_PARTS}+)*(?:, Interpretations? \.\d\d(?:, \.\d\d)*)?"
CITATION = re.compile(
    rf"(?:OCC(?:'s)? )?(?P<rules>Rule {_RULE}|Rules {_RULE}(?:, {_RULE})*)(?: \(SR-OCC-[\d-]+\))?"
    r"|(?:OTC Options )?(?P<procedure>Auction Procedures(?:, [A-Z]\w+(?: (?:of )?[A-Z]\w+)*)?)"
    rf"|17 CFR \d+\.\d+{_PARTS}*(?:-{_PARTS})?"
    r"|Procedure XV, II\.\(B\)|Beyond the filings|\bocc-20\d\d\b|[Ss]tockholders' unanimous approval"
)
"""A citation as Backstop writes it, or another phrase that is true only of OCC. One can hold several keys."""


def keys_of(found: re.Match[str]) -> list[str]:
    """The keys of "Rule 1006(b), (e)" are "Rule 1006(b)" and "Rule 1006(e)"."""
    if found["rules"]:
        return list(_rules(found["rules"]))
    return [found["procedure"] or found[0].replace("Stock", "stock")]


def _rules(citation: str) -> Iterator[str]:
    pieces, number, last = citation.partition(" ")[2].split(", "), "", ""
    for piece, following in zip(pieces, [*pieces[1:], ""], strict=True):
        if piece[0].isdigit():
            number, last = piece.partition("(")[0], piece
            if piece != number or not following.startswith("Interpretation"):
                yield f"Rule {piece}"
        elif piece[0] == "(":  # a capital continues the last paragraph, and a small letter is another paragraph
            last = (last.rpartition("(")[0] if piece[1].isupper() else number) + piece
            yield f"Rule {last}"
        else:
            yield f"Rule {number}, Interpretation {piece.split()[-1]}"


class Wording:
    """`citations` go by the keys in `rulebook.words.citations`, and `notices` by a notice's kind."""

    def __init__(self, citations: Mapping[str, str], notices: Mapping[str, str]) -> None:
        self.citations, self.notices = dict(citations), dict(notices)
        self.templates = {f"notice.{kind}": text for kind, text in notices.items()}

    def cite(self, text: str) -> str:
        return _cite(self, text)

    def _in_place_of(self, found: re.Match[str]) -> str:
        if not any(key in self.citations for key in keys_of(found)):
            return found[0]
        own = ", ".join(dict.fromkeys(self.citations.get(key, key) for key in keys_of(found)))
        return own[:1].upper() + own[1:] if found[0].startswith("Stock") else own


@lru_cache(maxsize=4096)
def _cite(wording: Wording, text: str) -> str:
    return CITATION.sub(wording._in_place_of, text)
