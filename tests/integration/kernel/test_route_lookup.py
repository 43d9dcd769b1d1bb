"""What the kernel says of its routes."""

import contextlib
import os

import pytest

from nvo3d.kernel.netlink import Netlink, ip
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.kernel.netlink.route_lookup import look_up
from support.harness.netns import Namespace


@pytest.fixture
def _one_cpu():
    """Linux caches routes for each CPU."""
    cpus = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cpus)})
    yield
    os.sched_setaffinity(0, cpus)


@pytest.mark.usefixtures("bench", "_one_cpu")
def test_an_ipv6_route_is_found_after_another_by_the_same_next_hop_is_withdrawn():
    with Namespace() as node, node.entered(), contextlib.closing(Netlink()) as kernel:
        node.ip("link add name near type veth peer name far", "link set far up", "link set near up")
        node.ip("nexthop add id 1 via fe80::1 dev near")
        node.ip("route add 2001:db8::/64 nhid 1", "route add 2001:db8::5/128 nhid 1")
        look_up(kernel, ip("2001:db8::5"))
        node.ip("route del 2001:db8::5/128")
        assert look_up(kernel, ip("2001:db8::1"))[rt.RTA_GATEWAY] == ip("fe80::1")
        with pytest.raises(OSError, match="unreachable"):
            look_up(kernel, ip("2001:db8:1::1"))
        assert "throw" not in str(node.json("ip -6 route show table all"))
