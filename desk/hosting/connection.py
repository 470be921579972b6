"""Connecting to Temporal, and making its namespace ready."""

import asyncio
import logging
from contextlib import suppress
from datetime import timedelta
from functools import cache
from typing import Any

from temporalio.api.enums.v1 import IndexedValueType
from temporalio.api.operatorservice.v1 import AddSearchAttributesRequest, ListSearchAttributesRequest
from temporalio.api.workflowservice.v1 import UpdateNamespaceRequest
from temporalio.client import Client
from temporalio.runtime import LogForwardingConfig, LoggingConfig, Runtime, TelemetryConfig, TelemetryFilter
from temporalio.service import GrpcCompression, RPCError, RPCStatusCode

from desk.errors import Unreachable
from desk.hosting.keys import held_keys
from desk.hosting.ports import LOOPBACK
from desk.hosting.server import Server
from workflows.converter import data_converter
from workflows.protocol import SEARCH_ATTRIBUTES

CONNECT_SECONDS = 3
RETENTION = timedelta(days=400)
"""Of closed workflows on the embedded server, whose own default is one day."""


@cache
def runtime() -> Runtime:
    """The SDK's core would write its log to standard output, where results go."""
    forwarding = LogForwardingConfig(logger=logging.getLogger("temporalio.core"))
    log = LoggingConfig(filter=TelemetryFilter(core_level="WARN", other_level="ERROR"), forwarding=forwarding)
    return Runtime(telemetry=TelemetryConfig(logging=log), worker_heartbeat_interval=None)


async def connect(server: Server) -> Client:
    """Connect within seconds, or say that there is no server. One that we have just started is waited for."""
    held_keys()  # a malformed one is reported in plain words
    await asyncio.to_thread(server.wait_until_listening)
    try:
        client = await asyncio.wait_for(_connect_when_healthy(server), 30 if server.process else CONNECT_SECONDS)
    except (RuntimeError, TimeoutError, ValueError) as error:
        cause = f" ({error})" if str(error) and "onnection refused" not in str(error) else ""
        secured = server.settings.get("tls") or server.settings.get("api_key")
        advice = "Check its address, its certificates and the API key" if secured else "Start one with `backstop serve`"
        raise Unreachable(f"No Temporal server answers at {server.address}{cause}. {advice}.") from None
    if server.process:
        await _finish_starting(client)
    return client


async def register_search_attributes(client: Client) -> None:
    """A workflow that sets an attribute which its namespace lacks would stall, so a worker adds them first."""
    operator, keyword = client.operator_service, IndexedValueType.INDEXED_VALUE_TYPE_KEYWORD
    missing = {key.name: keyword for key in SEARCH_ATTRIBUTES}
    with suppress(RPCError):  # not every server can list them
        known = await operator.list_search_attributes(ListSearchAttributesRequest(namespace=client.namespace))
        missing = {name: keyword for name in missing if name not in known.custom_attributes}
    try:
        if missing:
            request = AddSearchAttributesRequest(namespace=client.namespace, search_attributes=missing)
            await operator.add_search_attributes(request)
    except RPCError as error:
        # Temporal Cloud keeps this service from workers; there an administrator adds the attributes.
        allowed = RPCStatusCode.ALREADY_EXISTS, RPCStatusCode.PERMISSION_DENIED, RPCStatusCode.UNIMPLEMENTED
        if error.status not in allowed:
            raise Unreachable(f"Temporal's namespace {client.namespace} cannot be used: {error.message}") from None


async def _connect_when_healthy(server: Server) -> Client:
    """A server that has just started listens a moment before it answers."""
    # Over loopback, compressing a message takes longer than sending it.
    local: dict[str, Any] = (
        {"grpc_compression": GrpcCompression.NONE} if server.address.startswith(f"{LOOPBACK}:") else {}
    )
    while True:
        try:
            return await Client.connect(**local | server.settings, data_converter=data_converter(), runtime=runtime())
        except RuntimeError as error:
            if "not healthy yet" not in str(error):
                raise
            await asyncio.sleep(0.02)


async def _finish_starting(client: Client) -> None:
    request = UpdateNamespaceRequest(namespace=client.namespace)
    request.config.workflow_execution_retention_ttl.FromTimedelta(RETENTION)
    try:
        await client.workflow_service.update_namespace(request, retry=True)
    except RPCError as error:
        raise Unreachable(f"The embedded Temporal server did not start: {error.message}") from None
