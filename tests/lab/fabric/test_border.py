"""A border that summarises, filters and limits, over a bond."""

import pytest

from support.labs.lab import wait_for
from support.labs.measures import assert_is_discovered
from support.labs.stage import Stage

pytestmark = pytest.mark.soak


@pytest.fixture(scope="module")
def stage(lab):
    return Stage(lab)


PROVIDER = "outside-inet-provider"


def offered(lab, family="ipv4"):
    """The routes that the provider has from the border, with their AS paths."""
    routes = lab.vty(PROVIDER, "bgpd", f"show bgp {family} unicast json").get("routes", {})
    return {prefix: paths[0]["path"] for prefix, paths in routes.items() if paths[0]["path"]}


def test_the_border_announces_a_summary_from_its_local_as_over_a_bond(stage):
    lab = stage.move_to("internet").lab
    lab.sh(PROVIDER, "ip address add 198.51.100.1/32 dev lo; ip address add 2001:db8:aa::1/128 dev lo")
    lab.assert_reaches(
        ("web-leaf1-eth3", "198.51.100.1"),
        ("app-leaf2-eth3", "198.51.100.1"),
        ("web-leaf1-eth3", "2001:db8:aa::1"),
        seconds=60,
    )
    wait_for(lambda: "/128" in lab.vty("leaf2", "bgpd", "show bgp vrf inet ipv6 unicast"), "a host route at the border")
    assert offered(lab) == {"198.19.0.0/16": "64500"}
    assert offered(lab, "ipv6").keys() == {"2001:db8:10::/64", "2001:db8:ff::/64"}
    lab.assert_silent(("private-leaf1-eth4", "198.51.100.1"), ("web-leaf1-eth3", stage.address("app-leaf2-eth3")))
    for leaf, vrf in (("leaf1", "inet"), ("leaf1", "red"), ("leaf2", "red")):
        assert "198.19.0.0/16" not in lab.sh(leaf, f"ip route show vrf {vrf}")
    lab.sh(PROVIDER, "ip link set leg0 down")
    lab.assert_reaches(("web-leaf1-eth3", "198.51.100.1"))
    assert_is_discovered(stage)


def test_the_border_takes_only_the_routes_that_it_accepts_and_only_so_many(stage):
    lab = stage.move_to("internet").lab

    def announce(*prefixes):
        lines = ["configure", "router bgp 64999", "no bgp network import-check", "address-family ipv4 unicast"]
        lab.sh(PROVIDER, ["vtysh", *(f"-c{line}" for line in (*lines, *(f"network {prefix}" for prefix in prefixes)))])

    def routes():
        return lab.sh("leaf1", "ip route show vrf red")

    announce("198.19.30.128/25", "203.0.113.0/25")
    wait_for(lambda: "203.0.113.0/25" in routes(), "the accepted route", 40)
    assert "198.19.30.128/25" not in routes()
    announce(*(f"203.0.113.{number}/32" for number in range(1, 6)))
    wait_for(lambda: "203.0.113.0/25" not in routes(), "the session to close", 40)
    session = lab.vty("leaf2", "bgpd", "show bgp vrf inet neighbors 192.0.2.2")
    assert "max-prefix" in session or "Maximum Number of Prefixes" in session
