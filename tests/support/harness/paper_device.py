"""A backend whose links are files, so that tests of the server can watch it, break it and kill it half way.

It also has the small configurations that those tests use.
"""

import contextlib
import threading

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from nvo3d.backend import Drift, Finding
from support.harness.agent import RpcError
from support.harness.waiting import wait_for

NVO3 = "urn:ietf:params:xml:ns:yang:ietf-nvo3-base"
INTERFACES = "urn:ietf:params:xml:ns:yang:ietf-interfaces"
KEY_CHAIN = "urn:ietf:params:xml:ns:yang:ietf-key-chain"
VNIS = "ietf-nvo3-base:nvo3/vni-instances/vni-instance"
NVE = (
    f'<interfaces xmlns="{INTERFACES}"><interface><name>nve1</name>'
    f'<type xmlns:n="{NVO3}">n:Nve</type></interface></interfaces>'
)
UNCHECKABLE, REFUSED, CRASHES, SLOW = 661, 662, 663, 664  # VNIs that misbehave


def in_list(entries):
    return f'<nvo3 xmlns="{NVO3}"><vni-instances>{entries}</vni-instances></nvo3>'


def vnis(*numbers, more="", attributes=""):
    """The XML of an NVE and these VNIs."""
    entry = "<vni-instance {}><vni-id>{}</vni-id><source-nve>nve1</source-nve>{}</vni-instance>"
    return NVE + in_list("".join(entry.format(attributes, number, more) for number in numbers))


def key_chain(password):
    key = "<key-id>1</key-id><crypto-algorithm>md5</crypto-algorithm>"
    key += f"<key-string><keystring>{password}</keystring></key-string>"
    return f'<key-chains xmlns="{KEY_CHAIN}"><key-chain><name>k</name><key>{key}</key></key-chain></key-chains>'


def numbers(config):
    return {entry["vni-id"] for entry in tree.entries(config, VNIS)}


def links(state_dir):
    return {int(link.name) for link in (state_dir.parent / "links").iterdir()}


@contextlib.contextmanager
def refused(tag, text=""):
    with pytest.raises(RpcError) as caught:
        yield caught
    assert caught.value.tag == tag, caught.value
    assert text in caught.value.message


class PaperDevice:
    """Beside the state directory, the file `down` makes restoring fail, `lost` asks for it, and `go` ends a wait."""

    def __init__(self, settings):
        self.state_dir, self.home = settings.state_dir, settings.state_dir.parent
        (self.home / "links").mkdir(exist_ok=True)
        self.config = {}

    def _move(self, have, want):
        for number in sorted(have - want):
            (self.home / "links" / str(number)).unlink(missing_ok=True)
        for number in sorted(want - have):
            (self.home / "links" / str(number)).touch()

    def check(self, config):
        if UNCHECKABLE in numbers(config):
            raise YangError(Fault(tree.Path().child(VNIS, UNCHECKABLE), "has no such port", "operation-not-supported"))

    def apply(self, config):
        self.check(config)
        if REFUSED in numbers(config) or (self.home / "down").exists():
            raise YangError(Fault(None, f"FRR refused {config}", "operation-failed"))
        self._move(numbers(self.config), numbers(config))
        if CRASHES in numbers(config):
            raise KeyError(str(config))
        if SLOW in numbers(config):
            wait_for((self.home / "go").exists, "the test to go on")
        self.config = config

    def restore(self, config):
        self.config = config
        if (self.home / "down").exists():
            raise YangError(Fault(None, "FRR is not running", "operation-failed"))
        (self.home / "lost").unlink(missing_ok=True)
        self._move(links(self.state_dir), numbers(config))

    def needs_restore(self):
        return (self.home / "lost").exists()

    def await_alarm(self):
        threading.Event().wait()

    def tend(self):
        (self.home / "tended").touch()

    def drift(self):
        return [
            Drift(f"link {number}", "is missing") for number in sorted(numbers(self.config) - links(self.state_dir))
        ]

    def findings(self):
        return [Finding("it is up", "the device is down")] if (self.home / "down").exists() else []

    def state(self, config, wanted):
        asked = [part for part in ("status", "statistic/info") if f"/{VNIS}/{part}" in wanted]
        (self.home / "asked").write_text(" ".join(asked))
        live = {"status": "up", "statistic": {"info": {"send-total-pkts": 7}}}
        return tree.put({}, VNIS, {(number,): {"vni-id": number, **live} for number in numbers(config)})

    def call(self, config, rpc, arguments):
        (self.home / "called").write_text(f"{rpc.name} {arguments}")
        return {}
