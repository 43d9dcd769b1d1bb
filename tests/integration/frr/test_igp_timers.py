"""What the timers and keys of OSPF and IS-IS do on the wire, between two routers with real daemons.

A busy machine delays packets, which lengthens one gap and may shorten the next. So the longest of several gaps is held
to a lower bound, and the shortest to an upper one. Each bound lies between the timer's value and its default.
"""

import itertools
import struct
import time
from typing import NamedTuple

import pytest

from support.builders.routing_configs import ACCEPT, in_set, instance, policies, port, protocol, static
from support.harness.routers import address_on, cabled, own_address
from support.harness.waiting import wait_for

pytestmark = pytest.mark.soak

NEW = "10.0.1.1"
HELLO, LSP, CSNP = 17, 20, 25  # the last two of level 2
PADDING, KEY, PURGE_ORIGINATOR = 8, 10, 13


def router(name, igp, *more_addresses, **more):
    other = "b" if name == "a" else "a"
    own = [f"{one}/32" for one in (own_address(name), *more_addresses)]
    ports = [port(f"to-{other}", f"{address_on(name, other)}/24"), port("lo", *own)]
    return {"oc_interface": ports, "oc_network_instance": [instance("default", igp)], **more}


def ospf(name, *more_addresses, link=None, **timers):
    quick = {"hello_interval": 1, "dead_interval": 30, "retransmission_interval": 1} | (link or {})
    cable = {"id": "to-b" if name == "a" else "to-a", "network_type": "POINT_TO_POINT_NETWORK", "timers": quick}
    top = {"router_id": own_address(name), "timers": {"spf": {"maximum_delay": 200}} | timers}
    settings = {"global": top, "areas": [{"identifier": 0, "interfaces": [cable, {"id": "lo", "passive": True}]}]}
    return router(name, protocol("OSPF", ospfv2=settings), *more_addresses)


def isis(name, *more_addresses, top=None, link=None, level=None, key=None, **more):
    level = {"level_number": 2, "timers": {"hello_interval": 1, "hello_multiplier": 30}} | (level or {})
    cable = {"interface_id": "to-b" if name == "a" else "to-a", "enabled": True, "circuit_type": "POINT_TO_POINT"}
    settings = {
        "global": {"net": [f"49.0001.0000.0000.000{name}.00"], "level_capability": "LEVEL_2"} | (top or {}),
        "levels": [{"level_number": 2, "authentication": key}] if key else [],
        "interfaces": [
            cable | {"levels": [level]} | (link or {}),
            {"interface_id": "lo", "enabled": True, "passive": True},
        ],
    }
    return router(name, protocol("ISIS", isis=settings), *more_addresses, **more)


@pytest.fixture
def pair(tmp_path):
    with cabled(tmp_path, ("ospfd", "isisd"), "ab") as routers:
        yield routers


def join(pair, *configs):
    a, b = pair
    for one, config in zip(pair, configs, strict=True):
        one.push(config)
    a.await_exits(own_address("b"), "to-b")
    b.await_exits(own_address("a"), "to-a")
    assert a.namespace.pings(own_address("b"), "-I", own_address("a"))


def gaps(sent):
    return [later - earlier for (earlier, _), (later, _) in itertools.pairwise(sent)]


def assert_spaced(sent, least, most):
    assert max(gaps(sent)) > least and min(gaps(sent)) < most, gaps(sent)


def silence(one, link):
    """As a cable that fails with its carrier up."""
    rules = f'table netdev cut {{ chain out {{ type filter hook egress device "{link}" priority 0; drop; }}; }}'
    one.namespace.run("nft", rules)


def ospf_body(frame, kind):
    return frame[58:] if frame[12:14] == b"\x08\x00" and frame[23] == 89 and frame[35] == kind else None


def ospf_hello(frame):
    """Its hello and dead intervals."""
    return struct.unpack_from("!H2xI", body, 4) if (body := ospf_body(frame, 1)) else None


def lsa_with(address):
    """Reads the sequence number of a router LSA that has the address."""

    def read(frame):
        body = ospf_body(frame, 4) or b""
        return body[16:20] if bytes(map(int, address.split("."))) + b"\xff" * 4 in body and body[7] == 1 else None

    return read


class Pdu(NamedTuple):
    header: bytes
    fields: dict


def pdus(kind, wanted=lambda pdu: True):
    def read(frame):
        if frame[14:18] != b"\xfe\xfe\x03\x83" or frame[21] != kind:
            return None
        body = frame[17 : 14 + int.from_bytes(frame[12:14])]
        pdu, rest = Pdu(body[: body[1]], {}), body[body[1] :]
        while rest:
            pdu.fields[rest[0]], rest = pdu.fields.get(rest[0], b"") + rest[2 : 2 + rest[1]], rest[2 + rest[1] :]
        return pdu if wanted(pdu) else None

    return read


def lifetime(lsp):
    return int.from_bytes(lsp.header[10:12])


def lsps_with(address):
    """Those of a."""
    reachable = bytes([32, *map(int, address.split("."))])
    return pdus(LSP, lambda pdu: pdu.header[17] == 0xA and reachable in pdu.fields.get(135, b""))


def test_ospf_sends_its_hellos_in_time_and_gives_a_silent_neighbour_up_after_the_dead_interval(pair):
    a, b = pair
    timers = {"hello_interval": 2, "dead_interval": 9}
    wire = b.wire("to-a")
    join(pair, ospf("a", link=timers), ospf("b", link=timers))
    hellos = wire.await_sent(ospf_hello, 5)
    assert hellos[-1][1] == (2, 9)
    assert_spaced(hellos[-3:], 1.5, 5)  # FRR's own is 10 s
    last_heard = hellos[-1][0]
    silence(b, "to-a")
    assert 8 < a.await_exits(own_address("b")) - last_heard < 35  # FRR's own is 40 s


def test_ospf_repeats_an_lsa_at_the_retransmission_interval_until_it_is_acknowledged(pair):
    a, b = pair
    join(pair, ospf("a", link={"retransmission_interval": 2}), ospf("b"))
    wire = a.wire("to-b")
    silence(b, "to-a")
    a.push(ospf("a", NEW, link={"retransmission_interval": 2}))
    assert_spaced(wire.await_sent(lsa_with(NEW), 5)[-3:], 1.5, 4.5)  # FRR's own is 5 s
    b.namespace.run("nft", "delete table netdev cut")
    b.await_exits(NEW, "to-a")
    assert b.namespace.pings(NEW)


def test_ospf_waits_for_the_spf_delay_before_it_uses_a_new_route(pair):
    a, b = pair
    join(pair, ospf("a"), ospf("b", spf={"initial_delay": 3000, "maximum_delay": 3000}))
    b.push(ospf("b", "10.0.1.2", spf={"initial_delay": 3000, "maximum_delay": 3000}))
    a.await_exits("10.0.1.2", "to-b")
    wait_for(lambda: "SPF timer is inactive" in b.daemons.show("ospfd", "show ip ospf"), "b to be idle")
    wire = a.wire("to-b")
    a.push(ospf("a", NEW))
    assert b.await_exits(NEW, "to-a") - wire.sent(lsa_with(NEW))[0][0] > 2.5
    assert b.namespace.pings(NEW)


@pytest.mark.parametrize("delay", [3000, 0])
def test_the_lsa_delay_holds_back_what_a_new_policy_lets_in_and_not_the_router_lsa(pair, delay):
    a, b = pair

    def exporting(prefix, *more_addresses):
        config = ospf("a", *more_addresses, lsa_generation={"initial_delay": delay})
        (own,) = config["oc_network_instance"][0]["protocols"]
        routes = static(*((f"10.7.{n}.0/24", "DROP") for n in range(4)))
        default = instance("default", own, routes, connections=[("STATIC", "OSPF", {"import_policy": ["p"]})])
        policy = policies({"chosen": [prefix]}, p=[(in_set("chosen"), ACCEPT)])
        return config | {"oc_network_instance": [default], "oc_routing_policy": policy}

    join(pair, exporting("10.7.0.0/24"), ospf("b"))
    b.await_exits("10.7.0.1", "to-a")
    waits, firsts, wire = [], [], a.wire("to-b")
    for n in (1, 2, 3):
        start = time.time()
        a.push(exporting(f"10.7.{n}.0/24"))
        waits.append(b.await_exits(f"10.7.{n}.1", "to-a") - start)
    assert min(waits[1:]) > 2.5 if delay else min(waits) < 2.5  # the first may join a run that was due anyway
    for n in (1, 2, 3):
        a.push(exporting("10.7.3.0/24", f"10.0.1.{n}"))
        firsts.append(wire.await_sent(lsa_with(f"10.0.1.{n}"))[0])
    assert min(gaps(firsts)) < 2.5


def test_isis_sends_its_hellos_in_time_and_gives_a_silent_neighbour_up_after_the_holding_time(pair):
    a, b = pair
    level = {"timers": {"hello_interval": 1, "hello_multiplier": 8}}
    join(pair, isis("a"), isis("b", level=level))
    hellos = b.wire("to-a").await_sent(pdus(HELLO), 5)
    assert (
        int.from_bytes(hellos[-1][1].header[15:17]) == 8 and min(gaps(hellos)) < 2
    )  # FRR's own is 3 s, less a quarter
    silence(b, "to-a")
    assert 7 < a.await_exits(own_address("b")) - hellos[-1][0] < 25  # FRR's own is 30 s


def test_loose_padding_fills_hellos_only_until_the_adjacency_is_up(pair):
    a, b = pair

    def is_padded():
        return PADDING in a.wire("to-b").await_sent(pdus(HELLO))[0][1].fields

    a.push(isis("a", link={"hello_padding": "LOOSE"}))
    assert is_padded()
    b.push(isis("b"))
    a.await_exits(own_address("b"), "to-b")
    for padding in ("LOOSE", "STRICT", "DISABLE", "ADAPTIVE", "DISABLE", "STRICT"):
        a.push(isis("a", link={"hello_padding": padding}))
        assert is_padded() == (padding == "STRICT"), padding


def test_isis_gives_an_lsp_its_lifetime_and_refreshes_it(pair):
    a, _ = pair
    join(pair, isis("a", top={"timers": {"lsp_lifetime_interval": 400, "lsp_refresh_interval": 3}}), isis("b"))
    sent = a.wire("to-b").await_sent(lsps_with(own_address("a")), 3)  # FRR's own is 900 s
    assert len({lsp.header[20:24] for _, lsp in sent}) > 1
    assert all(370 < lifetime(lsp) <= 400 for _, lsp in sent)


def test_isis_keeps_two_versions_of_an_lsp_apart(pair):
    a, b = pair
    top = {"timers": {"lsp_generation": {"lsp_max_wait_interval": 5000}}}
    join(pair, isis("a", top=top), isis("b"))
    wire, addresses, firsts = a.wire("to-b"), [f"10.0.1.{n}" for n in range(1, 4)], []
    for count, address in enumerate(addresses, 1):
        a.push(isis("a", *addresses[:count], top=top))
        firsts.append(wire.await_sent(lsps_with(address))[0])
    assert_spaced(firsts, 3.5, 25)  # FRR counts whole seconds. Its own wait is 30 s, and the agent's 1 s
    b.await_exits(addresses[-1], "to-a")


def test_isis_waits_for_the_spf_delay_before_it_uses_a_new_route(pair):
    a, b = pair
    slow = {"timers": {"spf": {f"spf_{step}_interval": 3000 for step in ("first", "second", "hold")}}}
    join(pair, isis("a"), isis("b", top=slow))
    waits = []
    for count in (1, 2):  # the first may be taken along by a run that was due anyway
        wire, addresses = a.wire("to-b"), [f"10.0.1.{n + 1}" for n in range(count)]
        a.push(isis("a", *addresses))
        waits.append(b.await_exits(addresses[-1], "to-a") - wire.sent(lsps_with(addresses[-1]))[0][0])
    assert waits[-1] > 2.5
    assert b.namespace.pings(NEW)


def on_a_lan(name, priority, **more):
    link = {"circuit_type": "BROADCAST", "timers": {"csnp_interval": 2}}
    return isis(name, link=link, level={"priority": priority}, **more)


@pytest.mark.parametrize("disabled", [None, "disable_csnp", "disable_psnp"])
def test_the_designated_router_sends_csnps_in_time_and_signs_them_unless_that_is_disabled(pair, disabled):
    a, _ = pair
    key = {"enabled": True, "auth_password": "secret"} | ({disabled: True} if disabled else {})
    wire = a.wire("to-b")
    join(pair, on_a_lan("a", 100, key=key), on_a_lan("b", 10, key=key))
    summaries = wire.await_sent(pdus(CSNP), 4)
    assert min(gaps(summaries)) < 5  # FRR's own is 10 s, less a quarter
    assert {KEY in pdu.fields for _, pdu in summaries} == {not disabled}
    assert {KEY in pdu.fields for _, pdu in wire.await_sent(lsps_with(own_address("a")))} == {True}


@pytest.mark.parametrize("named", [True, False])
def test_a_purge_names_its_originator_if_asked(pair, named):
    a, b = pair
    join(pair, on_a_lan("a", 100, top={"poi_tlv": named}), on_a_lan("b", 10))
    wire = a.wire("to-b")
    b.push(on_a_lan("b", 120))  # a resigns, and purges the LSP of the LAN
    purge = wire.await_sent(pdus(LSP, lambda pdu: lifetime(pdu) == 0))[0][1]
    assert purge.fields.get(PURGE_ORIGINATOR) == (bytes.fromhex("01 0000 0000 000a") if named else None)


@pytest.mark.parametrize("place", ["hellos", "lsps"])
def test_the_auth_type_chooses_the_key_that_is_sent_and_so_the_neighbour_that_is_believed(pair, place):
    a, b = pair

    def signing(name, *more_addresses, **key):
        key |= {"enabled": True, "auth_mode": "TEXT"}
        chain = {"name": "c", "keys": [{"key_id": 1, "secret_key": "chained", "crypto_algorithm": "CRYPTO_NONE"}]}
        where = {"key": key} if place == "lsps" else {"link": {"authentication": key}}
        return isis(name, *more_addresses, oc_keychain=[chain], **where)

    def sent_with(secret):
        return pdus(LSP if place == "lsps" else HELLO, lambda pdu: pdu.fields.get(KEY) == b"\x01" + secret)

    both, wire = {"auth_password": "simple", "keychain": "c"}, a.wire("to-b")
    a.push(signing("a", auth_type="KEYCHAIN", **both))
    b.push(signing("b", auth_password="simple"))
    wire.await_sent(sent_with(b"chained"), 3)
    assert b.exits(own_address("a")) == set()
    join(pair, signing("a", auth_type="SIMPLE_KEY", **both), signing("b", auth_password="simple"))
    assert wire.sent(sent_with(b"simple"))
