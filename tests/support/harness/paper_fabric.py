"""A fabric of real agents whose links are files, with scripted health."""

import contextlib
import copy
import threading
from dataclasses import replace

import yaml

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.endpoint import Endpoint
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.errors import UnreachableError
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.session import Session
from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.job import Check
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.deploy import Deploy
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.rollback import Rollback
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support.harness import agent, paper_device

BARE = yaml.safe_load("""
name: dc1
pools: {asn: 4200000000-4200009999, loopback: 198.18.0.0/20, vtep: 198.18.16.0/20}
nodes: [{name: spine, id: 1, role: spine}, {name: a, id: 11, role: leaf}, {name: b, id: 12, role: leaf}]
links: [["spine:eth1", "a:eth1"], ["spine:eth2", "b:eth1"]]
""")
OLD, NEW = {"a": {10}, "b": {10}}, {"a": {10, 20}, "b": {10, 20}}


def document(**vnis):
    """A fabric with these VNIs on each leaf."""
    networks = [
        {
            "name": f"n{vni}",
            "vni": vni,
            "ports": [{"port": f"{leaf}:eth3", "vlan": vni} for leaf in vnis if vni in vnis[leaf]],
        }
        for vni in sorted(set().union(*vnis.values()))
    ]
    return copy.deepcopy(BARE) | {"tenants": [{"name": "t", "networks": networks}]}


class Scripted(Deploy):
    def __init__(self, intent, healthy=lambda node: True):
        super().__init__(loader.load(intent))
        self.healthy = healthy

    def checks(self, node, session):
        return [Check("bgp", "all is well", self.healthy(node))]


class Unchecked(Rollback):
    def checks(self, node, session):
        return []


class OverSocket:
    """A transport straight to the agent's socket, which spares these many rollouts their SSH logins."""

    def __init__(self, node):
        try:
            self.client = node.client()
        except OSError as error:
            raise UnreachableError(str(error)) from None
        self.hello, self.close = self.client.capabilities, self.client.socket.close

    def exchange(self, operation):
        if self.client.socket.fileno() < 0:
            raise UnreachableError("closed")
        with contextlib.suppress(agent.RpcError):
            self.client.rpc(operation)
        return self.client.last.encode()


class Rig:
    def __init__(self, agents):
        self.agents = {one.name: one for one in agents}
        self.endpoints = {name: Endpoint(name) for name in self.agents}
        self.sent, self.before_request = [], lambda node, operation, content: None
        self.open, self.most_open, self._counting = set(), 0, threading.Lock()

    def connect(self, endpoint):
        node = endpoint.host
        session = Session(OverSocket(self.agents[node]))
        request, close = session.request, session.close

        def watched(operation, content="", *rest):
            self.before_request(node, operation, content)
            self.sent.append((node, operation))
            return request(operation, content, *rest)

        session.request, session.close = watched, lambda: (close(), self.open.discard(session))
        with self._counting:
            self.open.add(session)
            self.most_open = max(self.most_open, len(self.open))
        return session

    def run(self, job, say=lambda _text: None, limit=None, check=False, **settings):
        self.sent.clear()
        self.most_open = 0
        endpoints = {name: self.endpoints[name] for name in limit or self.endpoints}
        settings = replace(Settings(health_settle=0, health_timeout=0, confirm_timeout=600), **settings)
        operator = phases.Operator(say, connect=self.connect)
        return phases.roll_out(job, endpoints, settings, operator, check=check, describe=True)

    def deploy(self, vnis, healthy=lambda node: True, **options):
        return self.run(Scripted(document(**vnis), healthy), **options)

    def roll_back(self, **options):
        return self.run(Unchecked(loader.load(BARE)), **options)

    def vnis(self):
        return {name: paper_device.links(self.agents[name].state_dir) for name in "ab"}

    def outcome(self, name):
        with self.agents[name].client() as client:
            return max(client.status("<revisions/>")["revisions"]["revision"].items())[1]["outcome"]

    def add(self, name, config):
        with self.agents[name].client() as client:
            client.edit(xml_codec.encode(catalog.to_tree(config)))
            client.rpc("<commit/>")
