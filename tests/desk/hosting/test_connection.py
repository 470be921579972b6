"""Temporal's own settings reach the connection. A proxy of the test's own stands in for a cluster's secured front."""

import asyncio
import ssl
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from desk.errors import InputError, Unreachable
from desk.hosting.connection import connect
from desk.hosting.ports import LOOPBACK
from desk.hosting.server import cluster

API_KEY = "012aceiost" * 3
ON_THE_WIRE = "".join(f"{number:05b}" for number in range(10)) * 3
"""HTTP/2 compresses headers, and those ten characters have the five-bit codes 0 to 9 (RFC 7541, appendix B)."""


def certify(folder, name, issuer=None):
    key, subject, now = (
        ec.generate_private_key(ec.SECP256R1()),
        x509.Name.from_rfc4514_string(f"CN={name}"),
        datetime.now(UTC),
    )
    signer, issuer_name = issuer or (key, subject)
    draft = x509.CertificateBuilder(
        issuer_name, subject, key.public_key(), x509.random_serial_number(), now - timedelta(1), now + timedelta(1)
    )
    draft = draft.add_extension(x509.BasicConstraints(ca=issuer is None, path_length=None), True)
    draft = draft.add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), False)
    pem = serialization.Encoding.PEM
    (folder / f"{name}.pem").write_bytes(draft.sign(signer, hashes.SHA256()).public_bytes(pem))
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / f"{name}.key").write_bytes(secret)
    return key, subject


@pytest.fixture
async def heard(server, tmp_path, monkeypatch):
    """What clients have sent through the proxy, which insists on a client certificate."""
    authority = certify(tmp_path, "authority")
    for name, issuer in (("cluster.test", authority), ("client", authority), ("other", None)):
        certify(tmp_path, name, issuer)
    context, sent, writers = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), bytearray(), []
    context.load_cert_chain(tmp_path / "cluster.test.pem", tmp_path / "cluster.test.key")
    context.load_verify_locations(tmp_path / "authority.pem")
    context.verify_mode = ssl.CERT_REQUIRED
    context.set_alpn_protocols(["h2"])

    async def pass_on(reader, writer, kept):
        writers.append(writer)
        with suppress(OSError):
            while data := await reader.read(65536):
                kept += data
                writer.write(data)

    async def relay(reader, writer):
        answers, onward = await asyncio.open_connection(*server.address.split(":"))
        await asyncio.gather(pass_on(reader, onward, sent), pass_on(answers, writer, bytearray()))

    async with await asyncio.start_server(relay, LOOPBACK, 0, ssl=context) as proxy:
        for name, value in {
            "ADDRESS": f"{LOOPBACK}:{proxy.sockets[0].getsockname()[1]}",
            "API_KEY": API_KEY,
            "TLS_SERVER_NAME": "cluster.test",
            "TLS_SERVER_CA_CERT_PATH": tmp_path / "authority.pem",
            "TLS_CLIENT_CERT_PATH": tmp_path / "client.pem",
            "TLS_CLIENT_KEY_PATH": tmp_path / "client.key",
        }.items():
            monkeypatch.setenv(f"TEMPORAL_{name}", str(value))
        yield sent
        for writer in writers:
            writer.transport.abort()


async def test_the_certificates_and_the_api_key_reach_the_cluster(heard):
    client = await connect(cluster())
    assert (await client.count_workflows("WorkflowId = 'none'")).count == 0
    assert ON_THE_WIRE in "".join(f"{byte:08b}" for byte in heard)
    assert API_KEY not in repr(cluster())


async def test_a_cluster_that_another_authority_vouches_for_is_never_sent_the_api_key(heard, tmp_path, monkeypatch):
    monkeypatch.setenv("TEMPORAL_TLS_SERVER_CA_CERT_PATH", str(tmp_path / "other.pem"))
    with pytest.raises(Unreachable, match=r"(?s)UnknownIssuer.*Check its address, its certificates") as caught:
        await connect(cluster())
    assert not heard and API_KEY not in str(caught.value)


async def test_an_api_key_alone_turns_tls_on(server, monkeypatch):
    monkeypatch.setenv("TEMPORAL_ADDRESS", server.address)
    await connect(cluster())
    monkeypatch.setenv("TEMPORAL_API_KEY", API_KEY)
    with pytest.raises(Unreachable):  # this server speaks no TLS
        await connect(cluster())


def test_a_certificate_that_is_missing_is_wrong_input(tmp_path, monkeypatch):
    monkeypatch.setenv("TEMPORAL_ADDRESS", f"{LOOPBACK}:7233")
    monkeypatch.setenv("TEMPORAL_TLS_SERVER_CA_CERT_PATH", str(tmp_path / "absent.pem"))
    with pytest.raises(InputError, match=r"Temporal's settings cannot be read.*absent\.pem"):
        cluster()
