"""Finding the id that was probably meant."""

from collections.abc import Iterable


def meant(typed: str, known: Iterable[str]) -> str | None:
    """An id that differs only in case, spacing or leading zeros. It is suggested, and never taken in silence."""
    return min((id_ for id_ in known if _plain(id_) == _plain(typed)), default=None)


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A sentence to follow an error, or nothing."""
    return f" Did you mean {like}?" if (like := meant(typed, known)) else ""


def _plain(id_: str) -> str:
    return "".join(id_.casefold().split()).lstrip("0")
