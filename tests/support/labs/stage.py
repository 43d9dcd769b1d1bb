"""A lab whose nodes keep running while they move from one fabric to the next."""

import itertools
import re

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf import ssh
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import twin
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.discovery import survey
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.deploy import Deploy
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support.builders import fabrics
from support.harness import rollouts
from support.labs.lab import at_once
from support.oracles import kernel_state

DAEMONS = ("bgpd", "ospfd", "isisd", "pimd", "bfdd")
_MORE_STATE = """
echo ===; ip -4 route show table all; ip -6 route show table all | grep -v '^[a-z ]*fe80::\\|^multicast'
ip mroute; ip rule; ip -6 rule
echo ===; vtysh -c 'show running-config'
"""
# The lab gives a port a new peer with each cable. pimd cannot give up its register link until it ends. Linux adds its
# rule for VRFs with the first of them, and only once.
_NOT_THE_AGENTS = re.compile(r"link eth\d+ link |.*\bpimreg\b|1000:.*l3mdev")


class Stage:
    def __init__(self, lab):
        self.lab, self.source, self.fabric, self.hosts = lab, None, None, {}

    def cable(self, fabric):
        self.source = None
        self.lab.recable(fabric, DAEMONS)
        self.hosts = {host.name: host for host in twin.of(fabric).hosts}

    def move_to(self, source):
        """`source` is the name of an example, or a document."""
        if source != self.source:
            fabric = fabrics.load(source)
            self.cable(fabric)
            self.deploy(fabric)
            self.source = source
        return self

    def run(self, job):
        """Returns the nodes that changed."""
        settings = Settings(health_settle=0, health_timeout=90, allow_removal=True)
        report = phases.roll_out(job, rollouts.lab_endpoints(self.lab, job.nodes), settings)
        assert not report.failure, report
        return report.changed

    def deploy(self, fabric):
        changed = self.run(Deploy(fabric))
        self.source, self.fabric = None if changed else self.source, fabric
        return changed

    def address(self, host, family=0):
        return self.hosts[host].addresses[family].partition("/")[0]

    def assert_traffic(self):
        """Full-size packets pass from the first host of each network to all that it should reach."""
        pairs = {}
        for _, (source, *_) in itertools.groupby(self.hosts.values(), lambda host: host.network):
            for target in self.hosts.values():
                routed = source.tenant == target.tenant and source.gateways and target.gateways
                if target is not source and (routed or source.network == target.network):
                    families = range(min(len(source.addresses), len(target.addresses)))
                    pairs |= {(source.name, self.address(target.name, family)): target.mtu for family in families}
        assert pairs
        self.lab.assert_reaches(*pairs, size=min(pairs.values()))

    def assert_works(self, source):
        """The fabric passes traffic, and a second deploy changes nothing."""
        self.move_to(source).assert_traffic()
        assert not self.deploy(self.fabric)

    def readings(self, nodes):
        def read(endpoint):
            with ssh.connect(endpoint) as session:
                return survey.read(session)

        return dict(zip(nodes, at_once(read, rollouts.lab_endpoints(self.lab, nodes).values()), strict=True))

    def state(self, nodes):
        """What the kernel and FRR of the nodes hold, as a set of lines."""

        def read(node):
            kernel, routes, frr = self.lab.sh(node, kernel_state.SCRIPT + _MORE_STATE).split("===\n")
            routes = re.sub(r" nhid \d+| linkdown", "", routes).replace("\n\t", " ").splitlines()
            routes = [" nexthop ".join(sorted(part.strip() for part in one.split(" nexthop "))) for one in routes]
            # isisd keeps the empty section of a link that still exists, and refuses to delete it.
            frr = re.sub(r"^interface (?:eth\d+|lo)\nexit\n", "", frr, flags=re.M)
            sections = [one.strip("!\n") for one in re.split(r"\n(?=\S)", frr)]
            facts = {*kernel_state.parse(kernel), *routes, *sections} - {"", "exit"}
            return {f"{node}: {fact}" for fact in facts if not _NOT_THE_AGENTS.match(fact)}

        return set().union(*at_once(read, nodes))
