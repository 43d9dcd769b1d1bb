"""The twin of examples/fabric.yml, with rollouts at the product's default settings."""

import copy

import yaml

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine.fleet import Fleet
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.deploy import Deploy
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.rollback import Rollback
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.trace import live, walk
from support.harness import rollouts
from support.oracles.reference import ROOT

EXAMPLE = yaml.safe_load((ROOT / "examples/fabric.yml").read_text())
DAEMONS = ("bgpd", "bfdd")
# Each flow, with the VNI and the leaf of its two ends.
FLOWS = {
    ("web-leaf1-eth3", "198.19.10.102"): ((10010, "leaf1"), (10010, "leaf2")),
    ("web-leaf2-eth3", "2001:db8:10::101"): ((10010, "leaf2"), (10010, "leaf1")),
    ("web-leaf1-eth3", "198.19.20.101"): ((10010, "leaf1"), (10020, "leaf3")),
    ("db-leaf3-eth3", "198.19.10.102"): ((10020, "leaf3"), (10010, "leaf2")),
    ("app-leaf1-eth4", "198.19.30.102"): ((10030, "leaf1"), (10030, "leaf3")),
}


def changed(change, document=EXAMPLE):
    document = copy.deepcopy(document)
    change(document)
    return document


def trace(lab, fabric, source, target):
    endpoints = rollouts.lab_endpoints(lab, fabric.nodes)
    with Fleet(endpoints, Settings.max_sessions) as fleet:
        return walk.trace(fabric, live.Live(fleet, endpoints), source, target)


class ExampleFabric:
    def __init__(self, lab):
        self.lab, self.fabric = lab, loader.load(EXAMPLE)
        lab.build_fabric(self.fabric, DAEMONS)
        self.restore()

    @property
    def endpoints(self):
        return rollouts.lab_endpoints(self.lab, self.fabric.nodes)

    def run(self, job, say=print, check=False, **settings):
        return phases.roll_out(
            job, self.endpoints, Settings(**settings), phases.Operator(say), check=check, describe=True
        )

    def deploy(self, document, **options):
        return self.run(Deploy(loader.load(document)), **options)

    def roll_back(self, **options):
        return self.run(Rollback(self.fabric), **options)

    def trace(self, source, target):
        return trace(self.lab, self.fabric, source, target)

    def restore(self):
        report = self.deploy(EXAMPLE, health_settle=0)
        assert not report.failure, str(report)
        self.lab.assert_reaches(*FLOWS)
        return report

    def digests(self):
        def digest(node):
            with self.lab.netconf(node) as client:
                return client.status("<digest/>")["digest"]

        return {node: digest(node) for node in self.fabric.nodes}
