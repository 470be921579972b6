"""How arguments and results are stored in Temporal: as JSON, compressed where it is large."""

import dataclasses
import zlib
from collections.abc import Sequence

from temporalio.api.common.v1 import Payload
from temporalio.contrib.pydantic import pydantic_data_converter
from temporalio.converter import DataConverter, PayloadCodec

_ZLIB = b"binary/zlib"
READABLE_BYTES = 256 * 1024
"""Payloads up to this size stay plain, so that the Temporal UI shows them. At OCC's size, all do."""
MOST_BYTES = 64 * 2**20
"""No payload unpacks beyond this."""


class Compression(PayloadCodec):
    """Temporal refuses a payload over 2 MiB, which a fund of thousands of members would otherwise reach."""

    async def encode(self, payloads: Sequence[Payload]) -> list[Payload]:
        return [_packed(payload) if len(payload.data) > READABLE_BYTES else payload for payload in payloads]

    async def decode(self, payloads: Sequence[Payload]) -> list[Payload]:
        return [_unpacked(payload) if payload.metadata.get("encoding") == _ZLIB else payload for payload in payloads]


def _packed(payload: Payload) -> Payload:
    return Payload(metadata={"encoding": _ZLIB}, data=zlib.compress(payload.SerializeToString(), 3))


def _unpacked(payload: Payload) -> Payload:
    """A damaged payload is passed on as it is, to be refused by whoever reads it."""
    try:
        unpacker = zlib.decompressobj()
        data = unpacker.decompress(payload.data, MOST_BYTES)
        return Payload.FromString(data) if unpacker.eof else payload
    except Exception:  # zlib's and protobuf's errors share no base
        return payload


def data_converter() -> DataConverter:
    return dataclasses.replace(pydantic_data_converter, payload_codec=Compression())
