"""Speed and autonegotiation, on a tap device: its driver keeps what it is told, and negotiates with nobody.

No device that a test can make has FEC or flow control, so only their refusal meets a real driver.
"""

import array
import fcntl
import socket
import struct

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.kernel.netlink import ethtool
from nvo3d.plan import Plan
from nvo3d.plan.links import Ethernet, Link, Port
from support.harness.kernel_bench import plan_of

MODES = {"1000baseT/Half": 4, "1000baseT/Full": 5, "10000baseT/Full": 12, "25000baseCR/Full": 31}
_GET, _SET = 0x4C, 0x4D  # ETHTOOL_GLINKSETTINGS and ETHTOOL_SLINKSETTINGS, which the agent does not use


def link_settings(node, change=None):
    """Speed, duplex, autonegotiation and the advertised modes. `change` edits the kernel's structure."""

    def ask(command, data):
        data[:4] = array.array("B", struct.pack("=I", command))
        fcntl.ioctl(any_socket, 0x8946, struct.pack("16sP16x", b"tap0", data.buffer_info()[0]))

    with node.namespace.socket(socket.AF_INET, socket.SOCK_DGRAM) as any_socket:
        data = array.array("B", bytes(256))
        ask(_GET, data)
        data[15] = 256 - data[15]  # the first answer has only the negated length of the masks
        ask(_GET, data)
        if change:
            change(data, 4 * data[15])
            ask(_SET, data)
    (speed,), (advertised,) = struct.unpack_from("=I", data, 4), struct.unpack_from("=I", data, 48 + 4 * data[15])
    return speed, data[8], data[11], [name for name, bit in MODES.items() if advertised >> bit & 1]


def like_a_card(data, mask_size):
    data[11] = 1
    for start in (48, 48 + mask_size):
        struct.pack_into("=I", data, start, sum(1 << bit for bit in MODES.values()))


@pytest.fixture
def node(bench):
    node = bench.node()
    node.namespace.ip("tuntap add tap0 mode tap")
    link_settings(node, like_a_card)
    return node


def port(**settings):
    return plan_of(Link("tap0", Port(), ethernet=Ethernet(**settings)))


def test_a_speed_is_forced_and_the_hosts_setting_comes_back_even_after_a_restart(node):
    node.commit(port(autonegotiation=False, speed=25000))
    assert link_settings(node)[:3] == (25000, 1, 0) and node.drift() == []
    node.commit(port(autonegotiation=False, speed=1000, duplex="Half"))
    assert link_settings(node)[:3] == (1000, 0, 0)
    node.restart()
    node.salvage(Plan())
    assert link_settings(node)[2:] == (1, list(MODES))


@pytest.mark.parametrize(
    ("settings", "offered"),
    [
        ({"speed": 1000}, ["1000baseT/Half", "1000baseT/Full"]),
        ({"speed": 1000, "duplex": "Full"}, ["1000baseT/Full"]),
        ({"duplex": "Full"}, ["1000baseT/Full", "10000baseT/Full", "25000baseCR/Full"]),
    ],
)
def test_with_autonegotiation_a_speed_narrows_the_offer(node, settings, offered):
    node.commit(port(**settings))
    assert link_settings(node)[2:] == (1, offered) and node.drift() == []
    node.commit(plan_of(Link("tap0", Port())))
    assert link_settings(node)[2:] == (1, list(MODES))


def test_a_change_by_hand_is_drift_and_is_repaired(node):
    node.commit(port(autonegotiation=False, speed=25000))
    link_settings(node, like_a_card)
    assert node.drift() == ["port tap0 has another speed or duplex"]
    node.salvage()
    assert link_settings(node)[:3] == (25000, 1, 0)


def test_a_port_whose_link_is_down_and_shows_no_speed_has_not_drifted(node):
    node.commit(port(autonegotiation=False, speed=25000))
    link_settings(node, lambda data, _: struct.pack_into("=i", data, 4, -1))
    assert node.drift() == []
    node.commit(port(autonegotiation=False, speed=10000))
    assert link_settings(node)[0] == 10000


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"speed": 40000}, r"can negotiate no such mode \(it has 10000baseT/Full, 1000baseT/Full"),
        ({"autonegotiation": False, "speed": 1000, "fec": "rs"}, "tap0 cannot have this FEC mode: Operation not supp"),
        ({"flow_control": True}, "tap0 cannot have this flow control: Operation not supported"),
    ],
)
def test_what_the_driver_lacks_fails_the_commit_and_nothing_stays(node, settings, message):
    with pytest.raises(YangError, match=message):
        node.commit(port(**settings))
    node.salvage()
    assert link_settings(node)[2:] == (1, list(MODES)) and node.drift() == []


def test_a_veth_shows_a_speed_but_takes_none(bench):
    node = bench.node()
    node.ports("eth1")
    with pytest.raises(YangError, match="eth1 has another speed or duplex, and Linux refuses the change"):
        node.commit(plan_of(Link("eth1", Port(), ethernet=Ethernet(False, 25000))))
    node.salvage()
    assert node.drift() == []


def test_fec_and_flow_control_are_set_and_put_back_in_a_stand_in_for_a_driver(node, monkeypatch):
    kept = {0x50: [0, 0x2, 0], 0x12: [1, 0, 0]}  # by the command that reads: FEC is automatic, and pause negotiated

    def driver(_port, command, *values):
        if values:
            kept[command - 1] = [*values, 0][:3]
        return kept.get(command)

    monkeypatch.setattr(ethtool, "_ioctl", driver)
    node.commit(port(fec="rs", flow_control=True))
    assert kept == {0x50: [0, 0x8, 0], 0x12: [0, 1, 1]} and node.drift() == []
    node.commit(Plan())
    assert kept == {0x50: [0, 0x2, 0], 0x12: [1, 0, 0]}
