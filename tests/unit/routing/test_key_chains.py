"""Which key is sent and accepted when, and the chains that are refused."""

import time

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.frr.render.core import render
from nvo3d.frr.render.dialect import Dialect
from nvo3d.impact import frr_lines
from nvo3d.impact.interruptions import Impact
from support.builders import l3vpn
from support.builders.routing_configs import instance, protocol
from support.builders.translation import plan_of, port

JANUARY, JULY, OCTOBER = (f"2030-{month}-01T00:00:00Z" for month in ("01", "07", "10"))
ALWAYS, NEVER = "15:33:20 Jan 4 2000 infinite", "15:33:20 Jan 4 2000 duration 1"
SETTINGS = {"ospf": {"area_id": "0.0.0.0"}, "rip": {}, "isis": {"area_address": "49.0001"}}
SETTINGS["bgp"] = {"peer_as": 65001, "local_as": 65000, "neighbor": ["10.0.0.2"]}


@pytest.fixture(autouse=True)
def zone():
    with pytest.MonkeyPatch.context() as patch:

        def choose(name):
            patch.setenv("TZ", name)
            time.tzset()

        choose("UTC")
        yield choose
    time.tzset()


def key(number, start=None, end=None, algorithm="md5"):
    times = {name: value for name, value in (("start_date_time", start), ("end_date_time", end)) if value}
    entry = {"key_id": number, "crypto_algorithm": algorithm, "key_string": {"keystring": f"secret{number}"}}
    return entry | ({"lifetime": {"send_accept_lifetime": times}} if times else {})


def served(*keys, kind="ospf", **chain):
    material = {"md5_keychain" if kind == "bgp" else "key_chain": "c"}
    signed = l3vpn.protocol(kind, **SETTINGS[kind], authentication={"enable": True, "keying_material": material})
    service = l3vpn.service("a", l3vpn.node("leaf1", l3vpn.access("eth1", "10.0.0.1/24", routing_protocols=[signed])))
    return plan_of({"l3nm_vpn_service": [service], "ietf_key_chain": [{"name": "c", "key": list(keys), **chain}]})


def configuration(plan):
    return render(plan.routing, Dialect((10, 3))).configuration


def lines(plan):
    return [line for each in configuration(plan).values() for line in each]


def lifetimes(plan, way):
    return [line.text.partition(" ")[2] for line in lines(plan) if line.text.startswith(f"{way}-lifetime")]


def test_the_key_that_started_last_is_sent_whatever_its_id():
    plan = served(key(1, JULY), key(2, JANUARY))
    assert lifetimes(plan, "send") == ["00:00:00 Jul 1 2030 infinite", f"00:00:00 Jan 1 2030 duration {181 * 86400}"]
    assert lifetimes(plan, "accept") == ["00:00:00 Jul 1 2030 infinite", "00:00:00 Jan 1 2030 infinite"]


def test_of_keys_without_lifetimes_the_first_is_sent_and_all_are_accepted():
    plan = served(key(2), key(1))
    assert (lifetimes(plan, "send"), lifetimes(plan, "accept")) == ([ALWAYS, NEVER], [ALWAYS, ALWAYS])


def test_a_tolerance_widens_only_the_accept_lifetime_and_offsets_count():
    plan = served(key(1, "2030-01-01T02:00:00+02:00", "2030-01-01T01:00:00Z"), accept_tolerance={"duration": 60})
    assert lifetimes(plan, "send") == ["00:00:00 Jan 1 2030 duration 3600"]
    assert lifetimes(plan, "accept") == ["23:59:00 Dec 31 2029 duration 3720"]


@pytest.mark.parametrize("kind", SETTINGS)
def test_one_lasting_key_needs_no_chain_in_frr(kind):
    assert [line for line in lines(served(key(1), kind=kind)) if "chain" in str(line)] == []


@pytest.mark.parametrize(
    ("kind", "keys", "reason"),
    [
        ("ospf", [key(1, end=JANUARY), key(2, JULY)], "no key is sent between the end of key 1"),
        ("ospf", [key(1), key(2, JANUARY, JULY)], "cannot go back to this key when key 2 ends"),
        ("ospf", [key(1, JULY, JANUARY)], "must end after it starts"),
        ("ospf", [key(1, "2036-01-01T00:00:00Z")], "starts after 2035"),
        ("ospf", [key(1, "2030-02-30T00:00:00Z")], "no time in the calendar"),
        ("ospf", [key(1), key(256, JULY)], "key id from 0 to 255"),
        ("ospf", [key(1), key(2, JULY, algorithm="cleartext")], "takes a chain's keys with md5, hmac"),
        ("rip", [key(1), key(2, JULY, algorithm="cleartext")], "either MD5 or clear-text"),
        ("bgp", [key(1, end=OCTOBER)], "BGP and IS-IS hold one key"),
        ("isis", [key(1), key(2, JULY)], "BGP and IS-IS hold one key"),
    ],
)
def test_a_chain_that_cannot_be_followed_is_refused_without_showing_a_key(kind, keys, reason):
    with pytest.raises(YangError, match=reason) as raised:
        lines(served(*keys, kind=kind))
    assert "secret" not in str(raised.value)


def test_a_start_in_the_hour_that_the_hosts_clock_repeats_is_refused(zone):
    zone("CET-1CEST,M3.5.0,M10.5.0/3")
    with pytest.raises(YangError, match="clock repeats"):
        lines(served(key(1, "2030-10-27T01:30:00Z")))


def test_no_message_shows_a_chains_key():
    assert [line for line in lines(served(key(1), key(2, JULY))) if "secret" in str(line)] == []


def test_a_changed_chain_is_charged_to_the_links_that_use_it():
    old, new = served(key(1), key(2, JULY)), served(key(2, JULY))
    impact = Impact(old)
    frr_lines.assess(old, configuration(old), configuration(new), impact)
    assert "a key chain changes" in str(impact.reply([]))


@pytest.mark.parametrize(
    ("identifier", "settings", "reason"),
    [
        ("OSPF", {"send_lifetime": {"start_time": 1893456000}}, "in nanoseconds"),
        ("OSPF", {"receive_lifetime": {"end_time": 19 * 10**17}}, "only where send-and-receive is false"),
        ("OSPF", {"crypto_algorithm": "HMAC_MD5"}, "takes a chain's keys with"),
        ("ISIS", {"send_lifetime": {"end_time": 19 * 10**17}}, "neither lifetimes nor SHA"),
        ("ISIS", {"crypto_algorithm": "HMAC_SHA_256"}, "neither lifetimes nor SHA"),
    ],
)
def test_an_openconfig_chain_that_cannot_be_followed_is_refused(identifier, settings, reason):
    link = {"interface_id": "eth1", "enabled": True, "authentication": {"enabled": True, "keychain": "c"}}
    users = {
        "OSPF": {
            "ospfv2": {"areas": [{"identifier": 0, "interfaces": [{"id": "eth1", "authentication_keychain": "c"}]}]}
        },
        "ISIS": {"isis": {"global": {"net": ["49.0001.1921.6800.0001.00"]}, "interfaces": [link]}},
    }
    config = {
        "oc_network_instance": [instance("default", protocol(identifier, **users[identifier]))],
        "oc_keychain": [{"name": "c", "keys": [{"key_id": 1, "secret_key": "secret", **settings}]}],
    }
    with pytest.raises(YangError, match=reason):
        lines(plan_of(port("eth1", "10.0.0.1/24"), config))
