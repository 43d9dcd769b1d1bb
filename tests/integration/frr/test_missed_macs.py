"""A real zebra, and hosts that send at the moment when their port joins a bridge."""

import contextlib
import json

from nvo3d.frr.apply.applier import Frr
from nvo3d.frr.vty import Vty
from nvo3d.frr.workarounds.missed_macs import MissedMacs
from nvo3d.kernel.netlink import Netlink, u32
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan.links import Bridge, Link, Vxlan
from nvo3d.plan.routing import L2Vni, Routing
from support.harness import frr_daemons
from support.harness.kernel_bench import plan_of
from support.harness.netns import Namespace
from support.harness.waiting import wait_for

MACS = {f"port{number}": f"52:54:00:00:00:{number:02x}" for number in range(50)}


def test_zebra_learns_every_host_that_sent_as_its_port_joined(tmp_path):
    links = Link("br10", Bridge()), Link("vx10", Vxlan(10, "192.0.2.1"), master="br10")
    with Namespace() as node, frr_daemons.running(node, "trixie", "bgpd") as frr:

        def known():
            return set(json.loads(frr.show("zebra", "show evpn mac vni 10 json") or "{}").get("macs", ()))

        node.ip(
            "link add br10 up type bridge",
            "link add vx10 master br10 up type vxlan id 10 local 192.0.2.1 dstport 4789 nolearning",
            *(f"link add {port} up type veth peer name {port}-host" for port in MACS),
            *(f"link set {port}-host up" for port in MACS),
        )
        with Vty(frr.run_dir, "bgpd") as bgpd:
            bgpd.configure(("router bgp 65000", "address-family l2vpn evpn"), "advertise-all-vni")
        wait_for(lambda: "vx10" in frr.show("zebra", "show evpn vni"), "zebra to have the VNI")
        with node.entered():
            kernel = Netlink()
        with contextlib.closing(kernel), contextlib.ExitStack() as stack:
            bridge = node.json("ip link show br10")[0]["ifindex"]
            for port, mac in MACS.items():
                host = stack.enter_context(contextlib.closing(node.tap(f"{port}-host")))
                index = rt.read_link(kernel, port).index
                kernel.change(rt.NEW_LINK, rt.link_body(index, {rt.IFLA_MASTER: u32(bridge)}))
                host.send(mac, b"to itself, so that nothing is flooded", source=mac)
            MissedMacs(Frr(tmp_path, frr.run_dir), kernel, tmp_path).look(
                plan_of(*links, routing=Routing((L2Vni(10),)))
            )
            wait_for(lambda: known() >= set(MACS.values()), "zebra to know every host")
            assert not any(one["state"] for one in node.json("bridge fdb show br br10") if one["mac"] in MACS.values())
