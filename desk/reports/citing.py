"""Making the citations in a page's or a report's template follow the house's wording."""

from collections.abc import Iterator

from jinja2 import Environment
from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream

from rulebook.wording import CITATION
from rulebook.words import cited


class Citing(Extension):
    """As a template is compiled, each citation in its own text is put inside a call of `cited`.

    The values that fill the template are not touched, and the house's words are escaped as any value is.
    """

    def __init__(self, environment: Environment) -> None:
        super().__init__(environment)
        environment.globals["cited"] = cited

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        for token in stream:
            if token.type == "data":
                yield from _in_text(token.lineno, token.value)
            elif token.type == "string" and CITATION.search(token.value):
                yield from _call(token.lineno, token.value)
            else:
                yield token


def _in_text(line: int, text: str) -> Iterator[Token]:
    done = 0
    for found in CITATION.finditer(text):
        yield Token(line, "data", text[done : found.start()])
        yield Token(line, "variable_begin", "{{")
        yield from _call(line, found[0])
        yield Token(line, "variable_end", "}}")
        done = found.end()
    yield Token(line, "data", text[done:])


def _call(line: int, text: str) -> Iterator[Token]:
    for kind, value in (("name", "cited"), ("lparen", "("), ("string", text), ("rparen", ")")):
        yield Token(line, kind, value)
