"""Which link an announcement of the kernel is about."""

import pytest

from nvo3d.kernel import netlink, tripwires
from nvo3d.kernel.netlink import rtnetlink as rt

NEW_NETCONF, DELETE_NETCONF = 80, 81


def netconf(*attributes):
    return bytes(4) + netlink.pack(dict.fromkeys(attributes, netlink.u32(7)))


@pytest.mark.parametrize(
    ("kind", "body", "index"),
    [
        (rt.NEW_LINK, rt.link_body(7, {}), 7),
        (NEW_NETCONF, netconf(1, 3), 7),
        (NEW_NETCONF, netconf(1, 2, 3, 4), 0),
        (NEW_NETCONF, netconf(2, 3), 0),
        (DELETE_NETCONF, netconf(1), 0),
    ],
)
def test_only_a_change_of_a_link_or_of_one_sysctl_names_the_link(kind, body, index):
    assert tripwires._changed_link(kind, body) == index


def test_any_other_kind_of_announcement_is_passed_over():
    others = set(range(16, 128)) - {rt.NEW_LINK, rt.DELETE_LINK, NEW_NETCONF}
    assert {tripwires._changed_link(kind, body) for kind in others for body in (b"", netconf(1, 3), netconf(2, 3))} == {
        0
    }
