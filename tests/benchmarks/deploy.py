"""`deploy` against one netconf_config task for each node, with ready XML: `python tests/benchmarks/deploy.py`.

Both talk to the same datastore-only agents behind sshd on loopback. The figure is the CPU time of ansible-playbook and
of every process that it starts, connection daemons included. The agents and sshd are not counted.
"""

import argparse
import statistics
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import yaml

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile import compiler
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.deploy import Deploy
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support.harness import agent, meter, playbooks, rollouts

PEER = """
- hosts: all
  gather_facts: false
  tasks:
    - ansible.netcommon.netconf_config:
        content: "{{ lookup('file', xml ~ '/' ~ inventory_hostname ~ '.xml') }}"
"""


def document(leaves, networks):
    """One spine, and leaves that each carry every network, in 20 VRFs."""
    tenants = [{"name": f"t{number}", "vni": 50000 + number, "networks": []} for number in range(20)]
    for number in range(networks):
        network = {"name": f"n{number}", "vni": 10000 + number, "gateways": [f"10.{number // 256}.{number % 256}.1/24"]}
        tenants[number % len(tenants)]["networks"].append(network | {"tags": ["all"]})
    return {
        "name": "bench",
        "pools": {"asn": "4200000000-4200009999", "loopback": "198.18.0.0/20", "vtep": "198.18.16.0/20"},
        "nodes": [{"name": "spine", "id": 1, "role": "spine"}]
        + [{"name": f"leaf{n}", "id": 10 + n, "role": "leaf", "tags": ["all"]} for n in range(1, leaves + 1)],
        "links": [[f"spine:eth{n}", f"leaf{n}:eth1"] for n in range(1, leaves + 1)],
        "tenants": tenants,
    }


def prepare(directory, name, intent):
    (directory / f"{name}.yml").write_text(yaml.safe_dump(intent))
    (directory / name).mkdir()
    fabric = loader.load(intent)
    trees = compiler.Compiler(fabric)
    for node in fabric.nodes:
        config = f'<config xmlns="{agent.NETCONF}">{xml_codec.encode(trees.tree(node))}</config>'
        (directory / name / f"{node}.xml").write_text(config)
    return fabric


def measure(directory, arguments, changes):
    status, output, *figures = meter.measure(
        [playbooks.BIN / "ansible-playbook", "-i", "inventory.yml", *arguments], cwd=directory
    )
    changed = list(playbooks.Run(status, output).recap.values()).count("changed")
    assert (status, changed) == (0, changes), output
    return figures


def reset(fabric, endpoints):
    done = phases.roll_out(Deploy(fabric), endpoints, Settings(confirm_timeout=600))
    assert not done.failure, str(done)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--leaves", type=int, default=32)
    parser.add_argument("--networks", type=int, default=200)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="nvo3-bench-") as name:
        directory = Path(name)
        (directory / "peer.yml").write_text(PEER)
        base = prepare(directory, "base", document(options.leaves, options.networks))
        prepare(directory, "grown", document(options.leaves, options.networks + 1))
        with agent.running(directory, names=list(base.nodes)) as agents:
            patient = {"ansible_command_timeout": 600, "ansible_connect_timeout": 600}
            playbooks.write_inventory(
                directory / "inventory.yml", {one.name: one.inventory() | patient for one in agents}
            )
            endpoints = {
                name: replace(one, command_timeout=600) for name, one in rollouts.agent_endpoints(agents).items()
            }
            reset(base, endpoints)
            print(
                f"{options.leaves} leaves with {options.networks} networks each and a spine; medians of {options.runs}"
            )
            for title, intent, changes, target in (
                ("no change", "base", 0, 0.2),
                ("one new network", "grown", options.leaves, 0.33),
            ):
                commands = {
                    "deploy": ["nvo3.fabric.deploy", "-e", f"fabric_file={intent}.yml"],
                    "netconf_config": ["peer.yml", "-e", f"xml={intent}"],
                }
                samples = {tool: [] for tool in commands}
                for _ in range(options.runs):
                    for tool, arguments in commands.items():
                        if changes:
                            reset(base, endpoints)
                        samples[tool].append(measure(directory, arguments, changes))
                report(title, samples, target)


def report(title, samples, target):
    medians = {
        tool: [statistics.median(column) for column in zip(*runs, strict=True)] for tool, runs in samples.items()
    }
    for tool, (cpu, wall, memory) in medians.items():
        print(f"{title:16} {tool:15} {cpu:6.1f} CPU-s {wall:6.1f} s {memory:5.0f} MB in its largest process")
    print(
        f"{title:16} CPU ratio {medians['deploy'][0] / medians['netconf_config'][0]:.3f}, target {target}", flush=True
    )


if __name__ == "__main__":
    main()
