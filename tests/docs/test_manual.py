"""The manual stays short, and its index and links stay whole."""

import re
from collections import Counter
from functools import cache
from urllib.parse import urlsplit

import pytest
from markdown_it import MarkdownIt

from tests.support import ROOT

DOCS = ROOT / "docs"
INDEX = DOCS / "README.md"
REGISTER = DOCS / "reference" / "rules.md"
FRONT = sorted(DOCS.glob("*.md"))
PAGES = sorted(DOCS.rglob("*.md"))
MOST_FRONT_PAGES = 8
TEN_MINUTES_OF_WORDS = 2_000
MOST_WORDS = 42_000


def name(page):
    return str(page.relative_to(ROOT))


def words(page):
    """As `wc -w` counts them."""
    return len(page.read_text(encoding="utf-8").split())


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them: a repeated heading gets a number."""
    seen = Counter()
    for opening, inline in zip(tokens(page), tokens(page)[1:], strict=False):
        if opening.type == "heading_open":
            text = "".join(child.content for child in inline.children)
            slug = re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")
            yield f"{slug}-{seen[slug]}" if seen[slug] else slug
            seen[slug] += 1


def links(page):
    """The file and the anchor of each relative link and picture."""
    for token in tokens(page):
        for child in token.children or ():
            address = child.attrGet("href") or child.attrGet("src")
            if address and not (url := urlsplit(address)).scheme:
                yield (page.parent / url.path).resolve() if url.path else page, url.fragment


def test_the_front_has_few_pages_and_the_rest_is_reference():
    assert len(FRONT) <= MOST_FRONT_PAGES
    assert {page.parent for page in PAGES} == {DOCS, DOCS / "reference"}


@pytest.mark.parametrize("page", FRONT, ids=name)
def test_a_front_page_is_read_in_ten_minutes(page):
    assert words(page) <= TEN_MINUTES_OF_WORDS


def test_the_whole_manual_is_short_apart_from_the_register():
    assert sum(words(page) for page in PAGES if page != REGISTER) <= MOST_WORDS


def test_the_index_lists_every_page():
    assert set(PAGES) - {file for file, _ in links(INDEX)} == {INDEX}


def test_the_readme_gives_the_front_pages_in_the_order_of_the_index():
    table = re.findall(r"^\| \[.*?\]\((docs/.*?)\)", (ROOT / "README.md").read_text(encoding="utf-8"), re.M)
    assert table == [name(file) for file, _ in links(INDEX) if file in FRONT]


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("examples/**/*.md")), *PAGES], ids=name)
def test_every_relative_link_and_anchor_resolves(page):
    broken = [
        f"{file}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []
