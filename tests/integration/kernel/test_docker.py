"""Debian's own Docker beside the agent, in a private network namespace. It runs no container."""

import contextlib
import subprocess

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab import programs
from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.host import images
from nvo3d.frr.apply.applier import Frr
from nvo3d.kernel.netlink.rtnetlink import OWN_GROUP
from nvo3d.settings import Settings
from nvo3d.vtep import Vtep
from support.builders.translation import instance, joined, nve, port, vni
from support.harness.waiting import wait_for

pytestmark = pytest.mark.soak

CONFIG = catalog.to_tree(
    joined(
        nve("192.0.2.1"),
        vni(10, "192.0.2.2"),
        port("eth1", "192.0.2.1/24"),
        port("eth2"),
        port("eth3"),
        instance("lan", "L2VSI", "eth2", "eth3", vni=10),
    )
)
_INSIDE = """
    root=$1; shift
    mount --bind "$root" "$root"; mount -o remount,bind,ro "$root"
    mount --rbind /dev "$root/dev"; mount --rbind /sys "$root/sys"; mount -t proc proc "$root/proc"
    for folder in run tmp var/lib etc/docker opt; do mount -t tmpfs tmpfs "$root/$folder"; done
    exec chroot "$root" "$@"
"""


class Docker(contextlib.ExitStack):
    def __init__(self, release, namespace, log):
        super().__init__()
        recipe = images.Recipe("docker", release, "apt", ("docker.io",), "mkdir -p root/etc/docker", "root")
        root = images.obtain(recipe, images.CACHE, print).root
        self._inside = [*programs.CONFINED, "sh", "-ec", _INSIDE, "sh", root]
        self._namespace, self._log = namespace, log

    def start(self):
        with self._namespace.entered(), self._log.open("w") as log:
            daemon = subprocess.Popen([*self._inside, "dockerd", "--storage-driver=vfs"], stdout=log, stderr=log)
        self.callback(daemon.wait)
        self.callback(daemon.kill)
        wait_for(lambda: "API listen on" in self._log.read_text() or daemon.poll() is not None, "Docker to start")
        assert daemon.poll() is None, self._log.read_text()

    def iptables(self, words):
        self._namespace.run(*self._inside, "iptables", *words.split())


@pytest.fixture
def node(bench):
    node = bench.node()
    node.namespace.run("sysctl", "net.ipv4.ip_forward=0", "net.bridge.bridge-nf-call-iptables=1")
    node.ports("eth1")
    node.server, _ = node.host("eth2", "198.19.0.2/24"), node.host("eth3", "198.19.0.3/24")
    return node


@pytest.fixture(params=images.RELEASES)
def docker(request, node, tmp_path):
    with Docker(request.param, node.namespace, tmp_path / "docker.log") as docker:
        yield docker


@contextlib.contextmanager
def agent(node, folder):
    with node.namespace.entered():
        vtep = Vtep(Settings(state_dir=folder, node_name="leaf"), Frr(folder, folder / "no-frr"))
        with contextlib.closing(vtep):
            vtep.restore(CONFIG)
            yield lambda: [one.problem for one in vtep.findings() if "firewall" in one.problem]


def test_docker_that_starts_after_the_agent_as_at_boot_stops_no_traffic(node, docker, tmp_path):
    with agent(node, tmp_path) as warnings:
        docker.start()
        assert node.server.pings("198.19.0.3") and warnings() == []


def test_docker_that_was_there_first_is_named_until_the_manuals_rule_is_added(node, docker, tmp_path):
    docker.start()
    with agent(node, tmp_path) as warnings:
        (warning,) = warnings()
        assert "`ip filter FORWARD` drops routed and bridged traffic" in warning
        assert not node.server.pings("198.19.0.3", seconds=1)
        docker.iptables(f"-I FORWARD -m devgroup --src-group {OWN_GROUP} -j ACCEPT")
        assert node.server.pings("198.19.0.3") and warnings() == []
