from dataclasses import dataclass
from typing import Literal

Kind = Literal["id", "text", "money", "number", "integer", "percent", "date", "flag"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    required: bool = True
    aliases: tuple[str, ...] = ()
