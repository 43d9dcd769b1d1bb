"""What it costs that VXLAN routes each packet, and does not use its cached route. Needs root, and no lab.

A tenant's packet crosses the bridge, the tunnel and the uplink in the sender's own system call, so the sender's CPU
time is the cost of that path. The two cases take turns.
"""

import contextlib
import socket
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from nvo3d.plan.links import Address, Link, Port
from support.harness.kernel_bench import Bench, network, plan_of

PACKETS, ROUNDS = 20_000, 21
CASES = {"cached route": "00", "routed each time": "02"}  # the tunnel's TOS


def main():
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as stack:
        node = Bench(stack, Path(scratch)).node()
        server = node.host("eth3", "198.19.0.2/24")
        for n in (0, 1):
            node.host(f"up{n}", f"192.0.2.{4 * n + 2}/30")
        uplinks = [Link(f"up{n}", Port(), addresses=(Address(f"192.0.2.{4 * n + 1}/30"),)) for n in (0, 1)]
        loopback = Link("lo", Port(), addresses=(Address("198.18.0.1/32"),))
        links = network(10, "198.18.0.1", "eth3", peers=["198.18.0.2"])
        node.commit(plan_of(*uplinks, loopback, *links, sysctls={"ipv4/fib_multipath_hash_policy": 1}))
        node.namespace.ip("route add 198.18.0.2 nexthop via 192.0.2.2 nexthop via 192.0.2.6")
        server.ip("neighbour add 198.19.0.3 lladdr 02:00:00:00:00:03 dev eth0")
        sender = stack.enter_context(server.socket(socket.AF_INET, socket.SOCK_DGRAM))
        sender.connect(("198.19.0.3", 9))
        costs = {case: [] for case in CASES}
        for _ in range(ROUNDS):
            for case, tos in CASES.items():
                node.namespace.ip(f"link set vx10 type vxlan tos {tos}")
                start = time.thread_time()
                for _ in range(PACKETS):
                    sender.send(bytes(64))
                costs[case].append((time.thread_time() - start) / PACKETS)
    for case, seconds in costs.items():
        median = statistics.median(seconds)
        print(f"{case:17} {median * 1e9:6.0f} ns a packet, {1e-3 / median:4.0f} thousand packets a second on one core")


if __name__ == "__main__":
    main()
