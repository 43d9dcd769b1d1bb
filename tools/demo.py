"""`make demo`: start the lab, deploy the example, show what reaches what, and deploy again."""

from __future__ import annotations

import itertools
import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader, twin

FABRIC = "examples/fabric.yml"
INVENTORY = ("-i", ".lab/inventory.yml")

EXPLORE = f"""
The lab is still up. To explore it:

  .lab/exec leaf1 vtysh -c 'show bgp summary'
  .lab/exec leaf1 tcpdump -nni eth1 udp port 4789
  .lab/exec {{host}} ping -c 3 {{address}}
  .venv/bin/ansible-playbook {" ".join(INVENTORY)} nvo3.fabric.verify -e fabric_file={FABRIC}

`make clean` stops it."""


def play(name: str, *arguments: str) -> str:
    """Run a playbook, showing its output as it comes, and return that output."""
    command = [".venv/bin/ansible-playbook", *arguments, f"nvo3.fabric.{name}", "-e", f"fabric_file={FABRIC}"]
    print(f"$ {' '.join(command)}", flush=True)
    environment = os.environ | {"PYTHONUNBUFFERED": "1", "ANSIBLE_FORCE_COLOR": str(sys.stdout.isatty())}
    lines = []
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment
    ) as playbook:
        for line in playbook.stdout or ():
            print(line, end="", flush=True)
            lines.append(line)
    if playbook.returncode:
        sys.exit(f"{name} failed. `make clean` stops the lab, if it is up.")
    return "".join(lines)


def answers(source: twin.Host, address: str, *, expected: bool) -> bool:
    """Sends the largest packet that the network allows. One that should arrive gets a few seconds to."""
    payload = source.mtu - (48 if ":" in address else 28)
    ping = f"ping -nq -c 1 -i 0.3 -w {5 if expected else 1} -M do -s {payload} {address}"
    for _ in range(3 if expected else 1):
        command = [".lab/exec", source.name, *ping.split()]
        status = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode
        if status > 2:
            sys.exit(f"ping could not be run on {source.name}")
        if status == 0:
            return True
    return False


def probe(source: twin.Host, target: twin.Host) -> tuple[str, bool]:
    """The table's cell for two hosts, and whether it is as the fabric file says."""
    expected = source.tenant == target.tenant
    families = {":" in address for address in source.addresses}
    addresses = [address.partition("/")[0] for address in target.addresses if (":" in address) in families]
    answered = [address for address in addresses if answers(source, address, expected=expected)]
    cell = " ".join("v6" if ":" in address else "v4" for address in answered) or "-"
    return cell, answered == (addresses if expected else [])


def show_reachability(hosts: tuple[twin.Host, ...]) -> None:
    pairs = list(itertools.permutations(hosts, 2))
    with ThreadPoolExecutor(8) as pool:
        results = dict(zip(pairs, pool.map(lambda pair: probe(*pair), pairs), strict=True))
    rows = [["from \\ to", "tenant", *(host.name for host in hosts)]]
    rows += [[a.name, a.tenant, *("" if a is b else results[a, b][0] for b in hosts)] for a in hosts]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    print("\nv4, v6: a full-size ping was answered.  -: silence, as there must be between tenants.")
    if wrong := [f"{a.name} to {b.name}" for (a, b), (_, right) in results.items() if not right]:
        sys.exit(f"Not as the fabric file says: {', '.join(wrong)}")


def main() -> None:
    os.chdir(Path(__file__).parents[1])
    started = time.monotonic()

    def step(title: str) -> None:
        print(f"\n== {title} ({time.monotonic() - started:.0f} s)", flush=True)

    hosts = twin.of(loader.load_file(Path(FABRIC))).hosts
    step("1 of 4: start the lab")
    play("lab_up", "-i", "localhost,")
    step("2 of 4: deploy")
    play("deploy", *INVENTORY)
    step("3 of 4: what reaches what")
    show_reachability(hosts)
    step("4 of 4: deploy again, which must change nothing")
    if set(re.findall(r"changed=(\d+)", play("deploy", *INVENTORY))) != {"0"}:
        sys.exit("The second deploy changed something.")
    step("Done")
    print(EXPLORE.format(host=hosts[0].name, address=hosts[1].addresses[0].partition("/")[0]))


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
