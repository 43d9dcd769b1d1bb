"""Key chains on real daemons. The host's kernel has no VRFs, so the plans are written by hand."""

import contextlib
import time

import pytest

from nvo3d.frr.apply.applier import Frr
from nvo3d.plan import routing as r
from nvo3d.plan.key_chains import KeyChain, Lifetime, TimedKey
from support.builders.routing_plans import commit
from support.harness import frr_daemons
from support.harness.netns import Namespace
from support.harness.waiting import wait_for

DAEMONS = ("ospfd", "ospf6d", "ripd")
WINTER, SUMMER = 1_893_456_000, 1_909_094_400  # of 2030


@contextlib.contextmanager
def router(folder, daemons=DAEMONS):
    folder.mkdir()
    with Namespace() as namespace, frr_daemons.running(namespace, "trixie", *daemons) as running:
        yield namespace, running, Frr(folder, running.run_dir)


def chain(*starts, secret="secret", margin=2):
    """Each key is accepted from `margin` before its start until as long after the next one's."""
    ends = [*(start + margin for start in starts[1:]), None]
    keys = (
        TimedKey(n, f"{secret}{n}", "md5", Lifetime(start), Lifetime(max(start - margin, 0), end))
        for n, (start, end) in enumerate(zip(starts, ends, strict=True), 1)
    )
    return KeyChain("keys", tuple(keys))


def signed(key):
    quick = {"network": "point-to-point", "hello": 1, "dead": 4, "retransmit": 1, "key": key}
    return [
        *(r.OspfLink(None, "eth1", "0.0.0.0", family, **quick) for family in ("ipv4", "ipv6")),
        r.RipLink(None, "eth1", timers=(5, 15, 5), key=key),
    ]


@pytest.fixture
def summer_time():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


def test_chains_of_both_seasons_can_be_set_changed_and_removed_on_a_host_with_summer_time(summer_time, tmp_path):
    steps = (r.Key("plain"), chain(0, WINTER), chain(0, WINTER, SUMMER), chain(WINTER, SUMMER, secret="other"))
    with router(tmp_path / "a") as (namespace, daemons, frr), namespace.entered():
        namespace.ip("link add eth1 up type veth peer far1")
        for key in (*steps, chain(0, SUMMER)):
            assert frr.drift(commit(frr, *signed(key))) == []
        assert "send-lifetime 02:00:00 Jul  1 2030 infinite" in daemons.show("ospfd", "write terminal")
        assert frr.drift(commit(frr, *signed(steps[0]))) == []
        assert [one for one in ("ospfd", "ospf6d", "mgmtd") if "chain" in daemons.show(one, "write terminal")] == []


@pytest.mark.soak
def test_ospf_and_rip_keep_their_routes_through_a_rollover_and_lose_a_neighbour_that_misses_the_next(tmp_path):
    def items(n, key):
        feeds = [
            r.Redistribution(None, "connected", *one) for one in (("ospf", "ipv4"), ("ospf", "ipv6"), ("rip", "ipv4"))
        ]
        return (
            r.RouterId(None, f"0.0.0.{n}"),
            *(r.Ospf(None, one, f"0.0.0.{n}") for one in ("ipv4", "ipv6")),
            *signed(key),
            *feeds,
        )

    def learnt():
        shown = (
            daemons.show("zebra", "show ip route 10.0.0.2") if a.run("ip", "route", "list", "10.0.0.2").stdout else ""
        )
        found = {one for one in ("ospf", "rip") if f'via "{one}"' in shown}
        return found | ({"ospf6"} if a.run("ip", "-6", "route", "list", "2001:db8::2").stdout else set())

    with router(tmp_path / "a") as (a, daemons, first), router(tmp_path / "b") as (b, _, second):
        a.cable("eth1", b, "eth1")
        for n, namespace in enumerate((a, b), 1):
            addresses = (f"192.0.2.{n}/24 dev eth1", f"10.0.0.{n}/32 dev lo", f"2001:db8::{n}/128 dev lo")
            namespace.ip("link set eth1 up", *(f"address add {one}" for one in addresses))
        for n, frr in enumerate((first, second), 1):
            commit(frr, *items(n, chain(0, WINTER)))
        wait_for(lambda: learnt() == {"ospf", "ospf6", "rip"}, "the routes")
        change = int(time.time()) + 6
        for n, frr in enumerate((first, second), 1):
            commit(frr, *items(n, chain(0, change)))
        while time.time() < change + 19:  # the first key has then been refused for longer than a neighbour is held
            assert learnt() == {"ospf", "ospf6", "rip"}
            assert a.pings("10.0.0.2", "-c2", seconds=2) and a.pings("2001:db8::2", seconds=2)
        commit(first, *items(1, chain(0, change, int(time.time()) + 2)))
        wait_for(lambda: not learnt(), "the routes to go")
