"""XML from outside, read so that no file can take much time or memory, or reach for another file."""

from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from desk.errors import InputError

MAX_DEPTH = 40
MAX_ELEMENTS = 400_000


class _Builder:
    def __init__(self, name: str) -> None:
        self._name, self._tree = name, TreeBuilder()
        self._depth = self._elements = 0
        self.data, self.close = self._tree.data, self._tree.close

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        self._elements += 1
        if self._depth > MAX_DEPTH:
            raise InputError(f"{self._name}: is nested more than the limit of {MAX_DEPTH} levels deep")
        if self._elements > MAX_ELEMENTS:
            raise InputError(f"{self._name}: has more than the limit of {MAX_ELEMENTS:,} XML elements")
        self._tree.start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str) -> None:
        self._depth -= 1
        self._tree.end(tag.rpartition("}")[2])


def read_xml(text: str, name: str) -> Element:
    """The root. Elements are named without their namespaces, which change with each version of a standard."""
    parser = DefusedXMLParser(target=_Builder(name), forbid_dtd=True)
    try:
        parser.feed(text.lstrip())
        root: Element = parser.close()
    except DefusedXmlException:
        raise InputError(f"{name}: declares a document type or entities, which are not read; remove them") from None
    except (ParseError, UnicodeError) as error:
        raise InputError(f"{name}: is not well-formed XML, and may have been cut short: {error}") from None
    return root
