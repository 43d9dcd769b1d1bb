"""The agent against `ip -batch` and `vtysh -f`, on the host's kernel with real FRR: `python tests/benchmarks/agent.py`.

Each time is that of one <edit-config> of the running datastore with ready XML, from request to reply. It includes
parsing, validation, the kernel, FRR, reading FRR back and storing the configuration.
"""

import argparse
import os
import statistics
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import diff, xml_codec
from nvo3d.timing import LONGEST_PAUSE
from support.builders import kernel_fabrics
from support.harness import meter
from support.labs.lab import Node, booted

FEW, ADDITIONS = 10, 9
TIMED = """
import subprocess, time
start = time.perf_counter()
for command in ("ip -batch /run/links", "vtysh -f /run/frr.conf"):
    subprocess.run(command.split(), check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start)
"""


def edit_between(old, new):
    return xml_codec.encode_edit(diff.diff(old, new))


def timed_edit(session, edit):
    start = time.perf_counter()
    session.edit(edit, "running")
    return time.perf_counter() - start


def settle(lab):
    """Wait until FRR has digested what it was given, so that one measurement does not pay for the last."""
    script = "cat /proc/$(cat /run/frr/zebra.pid)/stat /proc/$(cat /run/frr/bgpd.pid)/stat | cut -d' ' -f14,15"
    before = None
    while (now := lab.sh("leaf1", script)) != before:
        before = now
        time.sleep(0.5)


def ready_files(lab):
    """An `ip` batch and an FRR file that make what the agent has made."""
    lines = []
    for link in lab.json("leaf1", "ip -j -d link show type vxlan"):
        name, bridge, mtu, data = link["ifname"], link["master"], link["mtu"], link["linkinfo"]["info_data"]
        lines += [
            f"link add {bridge} mtu {mtu} type bridge mcast_snooping 0",
            f"link set {bridge} addrgenmode none",
            f"link add {name} mtu {mtu} master {bridge} type vxlan id {data['id']} local {data['local']} dstport 4789"
            " nolearning",
            f"link set {name} addrgenmode none",
            f"link set {name} type bridge_slave learning off neigh_suppress on",
            f"link set {bridge} up",
            f"link set {name} up",
        ]
    return "\n".join(lines) + "\n", lab.sh("leaf1", ["vtysh", "-c", "show running-config"]).partition("!\n")[2]


def add_one(lab, trees, count, runs):
    add, remove = edit_between(trees[count], trees[count + 1]), edit_between(trees[count + 1], trees[count])
    times = []
    with lab.netconf("leaf1") as session:
        for _ in range(runs):
            settle(lab)
            times.append(timed_edit(session, add))
            session.edit(remove, "running")
    return statistics.median(times)


def at_rest(lab):
    """Resident megabytes, and the percentage of a core."""
    time.sleep(LONGEST_PAUSE)  # for so long after a change, the agent looks more often
    process = lab.sh("leaf1", "cat /run/nvo3d.pid").strip()

    def ticks():
        return sum(map(int, lab.sh("leaf1", f"cat /proc/{process}/stat").split()[13:17]))

    before = ticks()
    time.sleep(LONGEST_PAUSE)  # each periodic check runs at least once
    share = (ticks() - before) / os.sysconf("SC_CLK_TCK") / LONGEST_PAUSE
    return int(lab.sh("leaf1", f"grep VmRSS /proc/{process}/status").split()[1]) / 1024, share * 100


def measure(lab, many, runs):
    trees = {n: kernel_fabrics.tree_of(kernel_fabrics.bridged(n)) for n in (FEW, FEW + 1, many, many + 1)}
    everything = edit_between({}, trees[many])
    ours, theirs, files = [], [], None
    for run in range(runs):
        lab.build(Node("leaf1"))
        with lab.netconf("leaf1") as session:
            ours.append(timed_edit(session, everything))
        if run == 0:
            files, large, rest = ready_files(lab), add_one(lab, trees, many, ADDITIONS), at_rest(lab)
        lab.build(Node("leaf1", agent=False))
        for name, text in zip(("links", "frr.conf"), files, strict=True):
            lab.sh("leaf1", f"cat > /run/{name}", text)
        theirs.append(float(lab.sh("leaf1", ["python3", "-c", TIMED], seconds=600)))
    lab.build(Node("leaf1"))
    lab.load("leaf1", trees[FEW])
    small = add_one(lab, trees, FEW, ADDITIONS)
    return large, small, statistics.median(ours), statistics.median(theirs), rest


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vnis", type=int, default=1000)
    parser.add_argument("--runs", type=int, default=1)
    given = parser.parse_args()
    with booted("host") as lab:
        large, small, ours, theirs, (megabytes, percent) = measure(lab, given.vnis, given.runs)
    print(f"Medians of {ADDITIONS} additions, and of {given.runs} runs from nothing")
    meter.row(f"agent: add one VNI to {given.vnis}, against {FEW}", large * 1000, small * 1000, "ms", 2)
    meter.row(f"agent: {given.vnis} VNIs from nothing, against ip and vtysh", ours, theirs, "s", 2)
    figures = f"{megabytes:.0f} MB, {percent:.2f}% of a core"
    meter.verdict(
        f"agent: at rest with {given.vnis} VNIs | {figures} | | | 100 MB, 1%", megabytes < 100 and percent < 1
    )


if __name__ == "__main__":
    main()
