"""`nvo3_vni_instance` against netconf_config with ready XML, on netconfd: `python tests/benchmarks/modules.py`.

Our module is measured twice: with its VNIs in `config_file`, and written into the task as `config`.
"""

import argparse
import json
import re
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
sys.path.insert(0, str(Path(__file__).parents[2] / "tools"))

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


def compare(folder, count, changed, runs, target):
    """The target is for wall time."""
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
    medians = {tool: meter.median(measured) for tool, measured in samples.items()}
    work = f"{count} VNIs, {'one changed' if changed else 'no change'}"
    print(f"{work}; medians of {runs}")
    for tool, run in medians.items():
        print(f"  {tool:15} {run.wall:6.2f} s {run.cpu:6.2f} CPU-s  {' '.join(rpcs[tool])}")
    for tool in ("config_file", "config"):
        meter.row(f"one module, {work}, `{tool}`", medians[tool].wall, medians["netconf_config"].wall, "s", target)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--large-runs", type=int, default=1)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="nvo3-bench-") as name:
        compare(Path(name), 400, False, given.runs, 0.7)
        compare(Path(name), 400, True, given.runs, 0.9)
        compare(Path(name), 4000, True, given.large_runs, 0.6)


if __name__ == "__main__":
    main()
