"""How arguments and results are stored in Temporal: as JSON, compressed if large, and encrypted with a key set."""

import zlib
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from google.protobuf.message import DecodeError
from temporalio.api.common.v1 import Payload
from temporalio.common import RawValue
from temporalio.contrib.pydantic import PydanticPayloadConverter
from temporalio.converter import DataConverter, DefaultFailureConverterWithEncodedAttributes

from workflows.encryption import KEYS, Encryption, configured_keys, is_encrypted, key_id_of

_ZLIB = b"binary/zlib"
READABLE_BYTES = 256 * 1024
"""Payloads up to this size stay plain, so that the Temporal UI shows them. At OCC's size, all do."""
MOST_BYTES = 64 * 2**20
"""No payload unpacks beyond this."""


class CompressingConverter(PydanticPayloadConverter):
    """Temporal refuses a payload over 2 MiB, which a fund of thousands of members would otherwise reach.

    This is no codec, because the SDK's work for any codec slows every step, however small its payloads.
    """

    def to_payloads(self, values: Sequence[Any]) -> list[Payload]:
        return [_packed(payload) for payload in super().to_payloads(values)]

    def from_payloads(self, payloads: Sequence[Payload], type_hints: list[type] | None = None) -> list[Any]:
        for payload, hint in zip_longest(payloads, (type_hints or [])[: len(payloads)]):
            if hint is not RawValue and is_encrypted(payload):  # a signal goes on raw, to be refused on the record
                raise ValueError(f"no key in {KEYS} opens this payload, of the key {key_id_of(payload)[:16]!r}")
        return super().from_payloads([unpacked(payload) for payload in payloads], type_hints)


def unpacked(payload: Payload) -> Payload:
    """A damaged payload is passed on as it is, to be refused by whoever reads it."""
    if payload.metadata.get("encoding") != _ZLIB:
        return payload
    try:
        unpacker = zlib.decompressobj()
        data = unpacker.decompress(payload.data, MOST_BYTES)
        return Payload.FromString(data) if unpacker.eof else payload
    except (zlib.error, DecodeError):
        return payload


def _packed(payload: Payload) -> Payload:
    if len(payload.data) <= READABLE_BYTES:
        return payload
    return Payload(metadata={"encoding": _ZLIB}, data=zlib.compress(payload.SerializeToString(), 2))


def data_converter() -> DataConverter:
    """With no key there is no codec."""
    if not (keys := configured_keys()):
        return DataConverter(payload_converter_class=CompressingConverter)
    return DataConverter(
        payload_converter_class=CompressingConverter,
        payload_codec=Encryption(keys),
        failure_converter_class=DefaultFailureConverterWithEncodedAttributes,
    )
