"""One new network on real leaves, against the first release: `python tests/benchmarks/real_leaves.py`.

The leaves and two spines are containers with nvo3d, FRR 8.4 and sshd on the host's kernel. All networks are bridged.
Each release drives its own agents at its default settings, and each run adds one more network to every leaf.
The gate's own CPU time is taken from further deploys in this process, and divided by the number of nodes.
"""

import argparse
import contextlib
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

sys.path.insert(0, str(Path(__file__).parents[1]))
sys.path.insert(0, str(Path(__file__).parents[2] / "tools"))
os.environ.setdefault("NVO3_LAB_RELEASE", "bookworm")  # the first release ran only there

import yaml

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import gate, phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.deploy import Deploy
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support.builders import fabrics, first_release
from support.harness import meter, playbooks, rollouts
from support.labs.lab import at_once, booted

FEW = 8
FIRST_AGENT = """
lab-service stop nvo3d; rm -r /var/lib/nvo3d
mkdir -p /opt/first/ansible_collections/nvo3/fabric; cd /opt/first; tar -x
mv agent/* .; mv plugins ansible_collections/nvo3/fabric
. /etc/default/nvo3d
python3 -m nvo3d "$@" </dev/null >>/var/log/nvo3d.log 2>&1 &
echo $! >/run/nvo3d.pid
"""


class Growing:
    """A lab whose fabric gains a network with each measurement."""

    def __init__(self, lab, directory, leaves, networks):
        self.lab, self.directory, self.leaves, self.networks = lab, directory, leaves, networks
        self.nodes = list(loader.load(self.document()).nodes)
        lab.build_fabric(loader.load(self.document()))

    def document(self):
        networks = [{"name": f"n{at}", "vni": 10000 + at, "tags": ["compute"]} for at in range(self.networks)]
        return fabrics.large(self.leaves, spines=2) | {"tenants": [{"name": "flat", "networks": networks}]}

    def start_first_agents(self):
        source = first_release.archive("agent", "plugins/module_utils/yang", "plugins/module_utils/l3nm")
        at_once(lambda node: self.lab.sh(node, FIRST_AGENT, source), self.nodes)
        at_once(self.lab.await_agent, self.nodes)

    def upgrade_agents(self):
        at_once(lambda node: self.lab.service(node, "restart", "nvo3d"), self.nodes)

    def play(self, *arguments, collections=None):
        file = self.directory / "fabric.yml"
        file.write_text(yaml.safe_dump(self.document()))
        command = [playbooks.BIN / "ansible-playbook", "-i", self.lab.inventory, "nvo3.fabric.deploy"]
        environment = os.environ | ({"ANSIBLE_COLLECTIONS_PATH": str(collections)} if collections else {})
        run = meter.measure([*command, "-e", f"fabric_file={file}", *arguments], env=environment)
        assert run.status == 0, run.output
        return run

    def add_network(self, collections=None):
        self.networks += 1
        run = self.play(collections=collections)
        assert list(playbooks.Run(0, run.output).recap.values()).count("changed") == self.leaves, run.output
        assert "WARNING" not in run.output, run.output  # as of a node that is not probed
        return run

    def deploy(self, **settings):
        endpoints = rollouts.lab_endpoints(self.lab, self.nodes)
        report = phases.roll_out(Deploy(loader.load(self.document())), endpoints, Settings(**settings))
        assert not report.failure, (str(report), report.faults)

    def gate_for_each_node(self):
        """Milliseconds of CPU, for the baseline and for the wait."""
        self.networks += 1
        spent = []
        with timing(gate.Gate, "take_baseline", spent), timing(gate.Gate, "wait", spent):
            self.deploy()
        assert len(spent) == 2
        return 1000 * sum(spent) / len(self.nodes)


@contextlib.contextmanager
def timing(owner, name, spent):
    method = getattr(owner, name)

    def timed(*arguments):
        start = time.process_time()
        result = method(*arguments)
        spent.append(time.process_time() - start)
        return result

    with mock.patch.object(owner, name, timed):
        yield


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--leaves", type=int, default=32)
    parser.add_argument("--networks", type=int, default=100)
    parser.add_argument("--runs", type=int, default=2)
    given = parser.parse_args()
    runs = range(given.runs)
    print(f"{given.leaves} real leaves, {given.networks} bridged networks, the host's kernel; medians of {given.runs}")
    with tempfile.TemporaryDirectory(prefix="nvo3-bench-") as name, booted("host") as lab:
        few = Growing(lab, Path(name), FEW, given.networks)
        few.deploy(health_settle=0)
        small = statistics.median(few.gate_for_each_node() for _ in runs)

        many, release = Growing(lab, Path(name), given.leaves, given.networks), first_release.install(Path(name))
        many.start_first_agents()
        many.play("-e", "fabric_health_timeout=300 ansible_command_timeout=120", collections=release)
        old = meter.median([many.add_network(release) for _ in runs])
        many.upgrade_agents()
        many.deploy()
        new = meter.median([many.add_network() for _ in runs])
        work = f"one new network on {given.leaves} real leaves, against release {first_release.COMMIT}"
        meter.row(f"{work}: CPU", new.cpu, old.cpu, "CPU-s", 0.6)
        meter.row(f"{work}: wall time", new.wall, old.wall, "s", 1)
        large = statistics.median(many.gate_for_each_node() for _ in runs)
        meter.row(f"the gate for each node, at {given.leaves} leaves against {FEW}", large, small, "CPU-ms", 1.3)


if __name__ == "__main__":
    main()
