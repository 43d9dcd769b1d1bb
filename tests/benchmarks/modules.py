"""`nvo3_vni_instance` against netconf_config with ready XML, on netconfd: `python tests/benchmarks/modules.py`.

Our module is measured twice: with its VNIs in `config_file`, and written into the task as `config`.
"""

import argparse
import json
import re
import statistics
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import yaml

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.transaction import converge
from ansible_collections.nvo3.fabric.plugins.module_utils.resources.catalog import RESOURCES, to_tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from support.harness import meter, playbooks
from support.harness.netconfd import netconfd

NVE = {"nvo3_nve": [{"name": "nve1", "nve_ip": "192.0.2.1"}]}
PATHS = [RESOURCES[name].path for name in ("nvo3_nve", "nvo3_vni_instance")]
NETCONF = "urn:ietf:params:xml:ns:netconf:base:1.0"


def vnis(count, changed=False):
    entries = [
        {"vni_id": 10000 + number, "source_nve": "nve1", "static_ipv4_peers": [{"peer_ip": "192.0.2.2"}]}
        for number in range(count)
    ]
    return [entries[0] | {"protocol_bgp": True}, *entries[1:]] if changed else entries


def write_playbooks(folder, wanted):
    (folder / "vnis.yml").write_text(yaml.safe_dump(wanted))
    xml = xml_codec.encode(to_tree({"nvo3_vni_instance": wanted}))
    (folder / "vnis.xml").write_text(f'<config xmlns="{NETCONF}">{xml}</config>')
    tasks = {
        "netconf_config": {"ansible.netcommon.netconf_config": {"content": "{{ lookup('file', 'vnis.xml') }}"}},
        "config_file": {"nvo3.fabric.nvo3_vni_instance": {"config_file": "vnis.yml"}},
        "config": {"nvo3.fabric.nvo3_vni_instance": {"config": wanted}},
    }
    for name, task in tasks.items():
        (folder / f"{name}.yml").write_text(yaml.safe_dump([{"hosts": "all", "gather_facts": False, "tasks": [task]}]))
    return list(tasks)


def compare(folder, count, changed, runs):
    """Print each tool's medians, and return their wall times."""
    base = to_tree({**NVE, "nvo3_vni_instance": vnis(count)})
    samples = {tool: [] for tool in write_playbooks(folder, vnis(count, changed))}
    rpcs = {}
    with netconfd(debug=True) as server:
        patient = {"ansible_command_timeout": 600, "ansible_connect_timeout": 600}
        (folder / "inventory.json").write_text(json.dumps({"all": {"hosts": {"leaf1": server.host_vars | patient}}}))
        for _ in range(runs):
            for tool, measured in samples.items():
                with server.connect(command_timeout=600) as session:
                    converge(session, PATHS, lambda _: base)
                seen = len(server.log)
                run = meter.measure(
                    [playbooks.BIN / "ansible-playbook", "-i", "inventory.json", f"{tool}.yml"], cwd=folder
                )
                assert run.status == 0 and f"changed={int(changed)}" in run.output, run.output
                measured.append(run)
                rpcs[tool] = [
                    rpc for rpc in re.findall(r"agt_rpc: <([\w-]+)> for", server.log[seen:]) if rpc != "close-session"
                ]
    walls = {tool: statistics.median(run.wall for run in measured) for tool, measured in samples.items()}
    print(f"{count} VNIs, {'one changed' if changed else 'no change'}; medians of {runs}")
    for tool, measured in samples.items():
        cpu, ratio = statistics.median(run.cpu for run in measured), walls[tool] / walls["netconf_config"]
        print(
            f"  {tool:15} {walls[tool]:6.2f} s {cpu:6.2f} CPU-s  time ratio {ratio:.2f}  {' '.join(rpcs[tool])}",
            flush=True,
        )
    return walls


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    runs = parser.parse_args().runs
    with tempfile.TemporaryDirectory(prefix="nvo3-bench-") as name:
        compare(Path(name), 400, False, runs)
        small, large = (compare(Path(name), count, True, runs) for count in (400, 4000))
    for tool in small:
        print(f"{tool:15} takes {large[tool] / small[tool]:.1f} times as long for 10 times the VNIs")


if __name__ == "__main__":
    main()
