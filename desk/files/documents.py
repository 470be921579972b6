import json
import tomllib
from decimal import Decimal
from typing import Any

from desk.errors import InputError
from desk.files.source import MEGABYTE, Source, read_bytes


def read_document(source: Source) -> Any:
    data = read_bytes(source, 32 * MEGABYTE)
    try:
        if source.name.endswith(".toml"):
            return tomllib.loads(data.decode("utf-8-sig"), parse_float=Decimal)
        return json.loads(data, parse_float=Decimal)
    except ValueError as error:
        raise InputError(f"{source.name}: {error}") from None
