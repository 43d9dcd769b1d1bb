"""Which routes a limit keeps out."""

import ipaddress
import random

import pytest

from nvo3d.frr.route_limit_filter import candidates, ration
from nvo3d.plan.routing import RouteLimit

TABLE = """
Codes: K - kernel route, C - connected, S - static, R - RIP,
       O - OSPF, I - IS-IS, B - BGP, E - EIGRP, N - NHRP,
VRF red:
K>* 0.0.0.0/0 [255/8192] unreachable (ICMP unreachable), 01w2d03h
O   10.0.0.0/24 [110/10] is directly connected, eth2, weight 1, 00:00:04
C>* 10.0.0.0/24 is directly connected, eth2, 00:00:04
L>* 10.0.0.1/32 is directly connected, eth2, weight 1, 00:00:04
B>* 10.1.0.0/16 [20/0] via 198.18.0.2, br101 onlink, weight 1, 00:00:01
  *                    via 198.18.0.3, br101 onlink, weight 1, 00:00:01
B>* 10.1.2.0/24 [20/0] via 198.18.0.2, br101 onlink, weight 1, 1d02h03m
B   10.3.0.0/24 [20/0] via 10.0.0.2, eth2 inactive, weight 1, 01w0d00h
O>q 10.4.0.0/24 [110/20] via 10.0.0.2, eth2, weight 1, 23:59:59
S>* 10.5.0.0/24 [1/0] unreachable (blackhole), weight 1, 00:00:00
"""


def covered(prefixes, ranges):
    def inside(network, one):
        outer = ipaddress.ip_network(one.prefix)
        return network.subnet_of(outer) if one.longest else network == outer

    return {prefix for prefix in prefixes if any(inside(ipaddress.ip_network(prefix), one) for one in ranges)}


@pytest.mark.parametrize(
    ("limit", "offered", "out", "sources"),
    [
        (RouteLimit("red", "ipv4", 6), 6, set(), ()),
        (RouteLimit("red", "ipv4", 5), 6, {"10.3.0.0/24"}, ("bgp",)),
        (RouteLimit("red", "ipv4", 4), 6, {"10.3.0.0/24", "10.1.0.0/16"}, ("bgp",)),
        (RouteLimit("red", "ipv4", 3), 6, {"10.3.0.0/24", "10.1.0.0/16", "10.4.0.0/24"}, ("bgp", "ospf")),
        (RouteLimit("red", "ipv4", 3, warning_only=True), 6, set(), ()),
        (RouteLimit("red", "ipv4", 1, "bgp"), 3, {"10.3.0.0/24", "10.1.0.0/16"}, ("bgp",)),
        (RouteLimit("red", "ipv4", 1, "ospf"), 1, set(), ()),
        (RouteLimit("red", "ipv4", 0, "ospf"), 1, {"10.4.0.0/24"}, ("ospf",)),
    ],
)
def test_configured_routes_stay_and_then_those_in_use_for_longest(limit, offered, out, sources):
    found = ration(limit, list(candidates(TABLE)))
    prefixes = ("10.0.0.0/24", "10.1.0.0/16", "10.1.2.0/24", "10.3.0.0/24", "10.4.0.0/24", "10.5.0.0/24")
    assert (found.offered, covered(prefixes, found.ranges), found.sources) == (offered, out, sources)


def table(ages):
    return list(candidates("".join(f"B>* {one} [20/0] via x, eth1, 00:00:{age:02}\n" for one, age in ages.items())))


@pytest.mark.parametrize(
    ("family", "kind", "width"), [("ipv4", ipaddress.IPv4Network, 32), ("ipv6", ipaddress.IPv6Network, 128)]
)
def test_the_ranges_cover_exactly_the_newest_of_any_routes(family, kind, width):
    rng = random.Random(9182)
    for _ in range(100):
        lengths = (rng.choice([0, 1, 3, 5, 6, width]) for _ in range(20))
        prefixes = list(dict.fromkeys(str(kind((rng.getrandbits(6) << width - 6, n), strict=False)) for n in lengths))
        room = rng.randrange(len(prefixes))
        found = ration(RouteLimit(None, family, room), table({one: 59 - n for n, one in enumerate(prefixes)}))
        assert covered(prefixes, found.ranges) == set(prefixes[room:])


def test_thousands_of_routes_that_came_in_no_order_need_few_ranges():
    ages = {f"10.{n // 256}.{n % 256}.0/24": n % 2 for n in range(2000)}
    found = ration(RouteLimit(None, "ipv4", 1000), table(ages))
    assert len(found.ranges) < 32
    assert len(covered(ages, found.ranges)) == 1000
