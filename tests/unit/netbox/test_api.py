"""The client against small servers that misbehave as NetBox, or a proxy before it, might."""

import contextlib
import datetime
import ipaddress
import ssl
import threading
from urllib.parse import parse_qs, urlsplit

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from ansible_collections.nvo3.fabric.plugins.plugin_utils.netbox import api
from support.harness.web_server import serving

SECRET = "s3cretOfTheToken0123456789abcdefghijklmn"
TOKEN = f"nbt_key.{SECRET}"


@pytest.fixture
def connect(monkeypatch):
    monkeypatch.setenv("NETBOX_TOKEN", TOKEN)
    monkeypatch.setattr(api, "PAUSES", (0, 0))
    for name in ("no_proxy", "NO_PROXY", "https_proxy", "HTTPS_PROXY"):
        monkeypatch.delenv(name, raising=False)
    with contextlib.ExitStack() as stack:

        def connect(answer, tls=None, timeout=60, ca_file=None):
            server = stack.enter_context(serving(answer, tls))
            monkeypatch.setenv("NETBOX_API", server.url)
            return api.Api(timeout, ca_file), server.requests

        yield connect


@pytest.fixture
def elsewhere():
    with serving(lambda request: request.reply(page([]))) as server:
        yield server


def page(ids, count=None, following=None):
    return {"count": len(ids) if count is None else count, "next": following, "results": [{"id": one} for one in ids]}


def read(client):
    return [row["id"] for row in client.rows("dcim/sites", "", slug="dc1")]


def refusal(action, *arguments):
    with pytest.raises(api.NetBoxError) as raised:
        action(*arguments)
    assert SECRET not in str(raised.value)
    return str(raised.value)


def in_turn(*pages):
    answers = iter(pages)
    return lambda request: request.reply(next(answers))


def test_a_next_link_to_another_host_is_not_followed(connect, elsewhere):
    client, requests = connect(in_turn(page([1, 2], 3, f"{elsewhere.url}/api/dcim/sites/?offset=2"), page([5], 3)))
    assert read(client) == [1, 2, 5]
    assert [parse_qs(urlsplit(one.path).query)["offset"] for one in requests] == [["0"], ["2"]]
    assert elsewhere.requests == []


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_a_redirect_is_not_followed(connect, elsewhere, status):
    client, _ = connect(lambda request: request.reply(b"", status, Location=f"{elsewhere.url}/api/?token={TOKEN}"))
    assert f"redirects to {elsewhere.url}/api/;" in refusal(read, client)
    assert "redirects to" in refusal(client.write, "POST", "dcim/sites", [{}])
    assert elsewhere.requests == []


def test_a_proxy_never_sees_the_token(connect, elsewhere, monkeypatch, certificate):
    for name in ("http_proxy", "https_proxy"):
        monkeypatch.setenv(name, elsewhere.url)
    assert read(connect(in_turn(page([1])))[0]) == [1]
    assert elsewhere.requests == []
    refusal(read, connect(in_turn(), certificate[0], ca_file=certificate[1])[0])  # this proxy opens no tunnel
    assert {(one.command, one.headers["Authorization"]) for one in elsewhere.requests} == {("CONNECT", None)}


@pytest.mark.parametrize(
    ("pages", "message"),
    [
        ([page([1, 2], 3, "more"), page([4], 4, "more")], "changed from 3 to 4 rows"),
        ([page([1, 2], 3, "more"), page([2], 3)], "do not add up"),
        ([page([1, 2], 3, "more"), page([], 3, "more")], "do not add up"),
        ([page([1, 2], 3)], "do not add up"),
        ([page([1, 2], 2, "more")], "do not add up"),
        ([page([1, 2], 1)], "do not add up"),
        ([page([2, 1])], "do not add up"),
        ([page([1], 10**9, "more")], "did not answer with a page"),
        ([{"count": None, "next": None, "results": []}], "did not answer with a page"),
        ([{"count": 1, "next": None, "results": ["row"]}], "did not answer with a page"),
        ([[]], "did not answer with a page"),
        ([b"<html>Log in</html>"], "did not answer in JSON"),
        ([b""], "did not answer in JSON"),
    ],
)
def test_pages_that_do_not_add_up_stop_the_read(connect, pages, message):
    assert message in refusal(read, connect(in_turn(*pages))[0])


def test_a_field_that_the_server_drops_stops_the_read(connect):
    client, _ = connect(in_turn(page([1])))
    assert "come without device_count" in refusal(lambda: client.rows("dcim/sites", "device_count", slug="dc1"))


def test_a_busy_server_is_asked_three_times_and_a_write_once(connect):
    statuses = iter([503, 429, 200, 502, 502, 502, 502])
    client, requests = connect(lambda request: request.reply(page([1]), next(statuses)))
    assert read(client) == [1]
    assert "status 502" in refusal(read, client)
    assert "status 502" in refusal(client.write, "POST", "dcim/sites", [{}])
    assert len(requests) == 7


def test_an_answer_that_is_cut_short_is_no_answer(connect):
    client, _ = connect(lambda request: request.reply(page([1]), **{"Content-Length": 999}))
    assert "cut short" in refusal(read, client)


def test_an_answer_that_trickles_is_given_up(connect):
    done = threading.Event()

    def trickle(request):
        request.wfile.write(b"HTTP/1.0 200 OK\r\nX-Slow: ")
        while not done.wait(0.01):
            request.wfile.write(b".")

    try:
        assert "no whole answer within 0.1 s" in refusal(read, connect(trickle, timeout=0.1)[0])
    finally:
        done.set()


@pytest.mark.parametrize("status", [400, 403, 500])
def test_a_server_that_repeats_the_token_is_not_quoted_on_it(connect, status):
    client, requests = connect(lambda request: request.reply([request.headers["Authorization"], SECRET], status))
    assert '["Bearer NETBOX_TOKEN", "NETBOX_TOKEN"]' in refusal(read, client)
    assert TOKEN not in requests[0].path


def test_an_old_token_is_sent_with_the_old_word(connect, monkeypatch):
    monkeypatch.setenv("NETBOX_TOKEN", f"{SECRET}\n")
    client, requests = connect(in_turn(page([])))
    assert read(client) == []
    assert requests[0].headers["Authorization"] == f"Token {SECRET}"


@pytest.mark.parametrize(
    ("address", "token", "message"),
    [
        ("", TOKEN, "set NETBOX_API"),
        (TOKEN, TOKEN, "NETBOX_API is not an address"),
        (f"https://me:{SECRET}@netbox.example.org", TOKEN, "NETBOX_API is not an address"),
        ("https://netbox.example.org:99999", TOKEN, "NETBOX_API is not an address"),
        ("https://netbox.example.org", "", "set NETBOX_TOKEN"),
        ("https://netbox.example.org", f"Bearer {TOKEN}", "the token alone"),
        ("https://netbox.example.org", f"{TOKEN}\nmore", "the token alone"),
    ],
)
def test_a_bad_address_or_token_is_refused_unquoted_before_any_request(monkeypatch, address, token, message):
    monkeypatch.setenv("NETBOX_API", address)
    monkeypatch.setenv("NETBOX_TOKEN", token)
    assert message in refusal(api.Api, 60)


def test_a_long_list_is_asked_for_in_parts_and_an_empty_one_not_at_all(connect):
    def echo(request):
        request.reply(page([int(one) for one in parse_qs(urlsplit(request.path).query)["id"]]))

    client, requests = connect(echo)
    assert client.rows("ipam/vlans", "", id=[]) == []
    assert [row["id"] for row in client.rows("ipam/vlans", "", id=range(1000, 2000))] == list(range(1000, 2000))
    assert len(requests) == 3
    assert max(len(one.requestline) for one in requests) < 4094


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """A server's TLS settings, and the file of its self-signed certificate for 127.0.0.1."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=NetBox"), datetime.timedelta(1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    pem, file = serialization.Encoding.PEM, tmp_path_factory.mktemp("tls") / "netbox.pem"
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    file.write_bytes(
        builder.add_extension(names, critical=False).sign(key, hashes.SHA256()).public_bytes(pem) + private
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(file)
    return context, file


def test_tls_is_verified(connect, certificate, monkeypatch):
    context, file = certificate
    client, requests = connect(in_turn(page([1])), context)
    assert "is not trusted: self" in refusal(read, client)
    monkeypatch.setenv("NETBOX_API", client.address.replace("127.0.0.1", "localhost"))
    assert "is not trusted: Hostname mismatch" in refusal(read, api.Api(60, file))
    assert requests == []
    monkeypatch.setenv("NETBOX_API", f"{client.address}/api/")
    assert read(api.Api(60, file)) == [1]
    assert "cannot be used" in refusal(api.Api, 60, file.with_name("missing.pem"))
