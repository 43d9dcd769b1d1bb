"""`deploy` against one netconf_config task for each node, with ready XML: `python tests/benchmarks/deploy.py`.

Both talk to the same datastore-only agents behind sshd on loopback. The figure is the CPU time of ansible-playbook and
of every process that it starts, connection daemons included. The agents and sshd are not counted.
At 1,000 nodes only `deploy` runs, and is compared with what the peer cost for each node in the same run.
"""

import argparse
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
from support.harness import agent, agent_crowd, meter, playbooks, rollouts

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


def measure(directory, arguments, nodes, changes):
    run = meter.measure([playbooks.BIN / "ansible-playbook", "-i", "inventory.yml", *arguments], cwd=directory)
    recap = list(playbooks.Run(run.status, run.output).recap.values())
    assert (run.status, len(recap), recap.count("changed")) == (0, nodes, changes), run.output
    return run


def reset(fabric, endpoints):
    done = phases.roll_out(Deploy(fabric), endpoints, Settings(confirm_timeout=600))
    assert not done.failure, str(done)


def write_inventory(directory, agents):
    patient = {"ansible_command_timeout": 600, "ansible_connect_timeout": 600}
    playbooks.write_inventory(directory / "inventory.yml", {one.name: one.inventory() | patient for one in agents})


def side_by_side(directory, options):
    """Returns the peer's CPU seconds for each node that does not change."""
    (directory / "peer.yml").write_text(PEER)
    base = prepare(directory, "base", document(options.leaves, options.networks))
    prepare(directory, "grown", document(options.leaves, options.networks + 1))
    with agent.running(directory, names=list(base.nodes)) as agents:
        write_inventory(directory, agents)
        endpoints = {name: replace(one, command_timeout=600) for name, one in rollouts.agent_endpoints(agents).items()}

        def medians(arguments, changes, runs):
            samples = []
            for _ in range(runs):
                reset(base, endpoints)
                samples.append(measure(directory, arguments, len(agents), changes))
            return meter.median(samples)

        peers = []
        for title, intent, changes, target in (
            ("no change", "base", 0, 0.04),
            ("one new network", "grown", options.leaves, 0.08),
        ):
            ours = medians(["nvo3.fabric.deploy", "-e", f"fabric_file={intent}.yml"], changes, options.runs)
            peers.append(medians(["peer.yml", "-e", f"xml={intent}"], changes, options.peer_runs))
            work = f"`deploy`, {options.leaves} leaves, {title} (wall: {ours.wall:.1f} s, {peers[-1].wall:.1f} s)"
            meter.row(work, ours.cpu, peers[-1].cpu, "CPU-s", target)
    return peers[0].cpu / len(agents)


def crowd(directory, nodes, networks, peer_for_each_node):
    intent = document(nodes - 1, networks)
    (directory / "fabric.yml").write_text(yaml.safe_dump(intent))
    names = [node["name"] for node in intent["nodes"]]
    with agent_crowd.deployed(directory, directory / "fabric.yml", names) as agents:
        write_inventory(directory, agents)
        run = measure(directory, ["nvo3.fabric.deploy", "-e", "fabric_file=fabric.yml"], nodes, 0)
    work = f"`deploy`, {nodes} nodes, no change"
    whole = f"in all: {run.cpu:.1f} CPU-s, wall {run.wall:.0f} s"
    meter.row(f"{work}, for each node ({whole})", run.cpu / nodes, peer_for_each_node, "CPU-s", 0.02)
    meter.verdict(f"{work}: its largest process | {run.megabytes:.0f} MB | | | 500 MB", run.megabytes < 500)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--leaves", type=int, default=32)
    parser.add_argument("--networks", type=int, default=200)
    parser.add_argument("--crowd", type=int, default=1000, help="the nodes of the large fabric, which runs once")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--peer-runs", type=int, default=1)
    options = parser.parse_args()
    print(
        f"{options.networks} networks on each leaf; medians of {options.runs}, and of {options.peer_runs} for the peer"
    )
    with tempfile.TemporaryDirectory(prefix="nvo3-bench-") as name:
        peer_for_each_node = side_by_side(Path(name), options)
    with tempfile.TemporaryDirectory(prefix="nvo3-bench-") as name:
        crowd(Path(name), options.crowd, options.networks, peer_for_each_node)


if __name__ == "__main__":
    main()
