"""TCP through two VTEPs, against the same links made by hand: `python tests/benchmarks/throughput.py`.

One bridged network on the host's kernel, with veth links and iperf3. Ours is a deployed EVPN fabric. The other pair has
a bridge, a VXLAN link and a static route from `ip`, at the same MTUs. The two take turns.
"""

import argparse
import statistics
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from support.builders import fabrics, lab_fabrics
from support.harness import meter
from support.labs.lab import Host, Node, booted

SERVER = "198.19.0.2"
BY_HAND = """
address add 198.18.1.{near}/32 dev lo
link set swp1 mtu {uplink} up
address add 192.0.2.{near}/30 dev swp1
route add 198.18.1.{far} via 192.0.2.{far}
link add br10 mtu {access} type bridge
link add vx10 mtu {access} master br10 up type vxlan id 10 local 198.18.1.{near} remote 198.18.1.{far} dstport 4789
link set eth3 mtu {access} master br10 up
link set br10 up
"""


def build(lab):
    members, links = [], []
    for pair in ("leaf", "hand"):
        members += [Node(f"{pair}{n}", ports=("swp1", "eth3"), agent=pair == "leaf") for n in (1, 2)]
        members += [Host(f"on-{pair}{n}", (f"{pair}{n}:eth3",), (f"198.19.0.{n}/24",)) for n in (1, 2)]
        links.append((f"{pair}1:swp1", f"{pair}2:swp1"))
    lab.build(*members, links=links)
    for name, tree in fabrics.trees(loader.load(lab_fabrics.two_leaves("leaf2:eth3"))).items():
        lab.load(name, tree)
    uplink, access = (lab.json("leaf1", f"ip -j link show {port}")[0]["mtu"] for port in ("swp1", "eth3"))
    for near, far in ((1, 2), (2, 1)):
        lab.sh(f"hand{near}", "ip -batch -", BY_HAND.format(near=near, far=far, uplink=uplink, access=access))
    lab.assert_reaches(("on-leaf1", SERVER), ("on-hand1", SERVER))


def gigabits(lab, pair):
    server = lab.spawn(f"on-{pair}2", "iperf3 --server --one-off --forceflush")
    server.wait_for_output("listening")
    result = lab.json(f"on-{pair}1", f"iperf3 --json --time 1 --client {SERVER}")
    server.wait()
    return result["end"]["sum_received"]["bits_per_second"] / 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=9)
    runs = parser.parse_args().runs
    with booted("host") as lab:
        build(lab)
        samples = [(gigabits(lab, "leaf"), gigabits(lab, "hand")) for _ in range(runs)]
    columns = list(zip(*samples, strict=True))
    ranges = " and ".join(f"{min(column):.1f} to {max(column):.1f}" for column in columns)
    print(f"Medians of {runs} runs of a second, which gave {ranges} Gbit/s")
    ours, theirs = map(statistics.median, columns)
    cells = f"TCP through two VTEPs | {ours:.3g} Gbit/s | {theirs:.3g} Gbit/s | {ours / theirs:.3g} | at least 0.95"
    meter.verdict(cells, ours / theirs >= 0.95)


if __name__ == "__main__":
    main()
