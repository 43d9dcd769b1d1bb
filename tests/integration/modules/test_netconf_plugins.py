"""The modules under each netconf plugin of the `ansible` package, and each of ncclient's device handlers.

The plugins and handlers are the real ones. The server is nvo3d, so this says nothing of those platforms' devices.
"""

import pkgutil
from dataclasses import replace

import ncclient.devices
import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf import ssh
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.transaction import converge
from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from support.harness import agent, playbooks, rollouts
from support.harness.stand_in import Habit, StandIn
from support.oracles import reference

JUNOS, NXOS = "junipernetworks.junos.junos", "cisco.nxos.nxos"
NVE = {"name": "nve1", "nve_ip": "192.0.2.1"}
PLAY = f"""
- hosts: all
  gather_facts: false
  ignore_errors: true
  tasks:
    - {{name: merged, nvo3.fabric.nvo3_nve: {{config: [{NVE}]}}}}
    - {{name: deleted, nvo3.fabric.nvo3_nve: {{state: deleted, config: [{{name: old}}]}}}}
"""
BORROWING_ACTION = """
from ansible.plugins.action import ActionBase
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf import errors, persistent

class ActionModule(ActionBase):
    def run(self, tmp=None, task_vars=None):
        self._task.args["_ansible_socket"] = self._connection.socket_path  # has the connection closed with the play
        try:
            session = persistent.connect(self._connection.socket_path)
            return {"msg": str(session.get_config(["ietf-interfaces:interfaces"]))}
        except errors.NetconfError as error:
            return {"msg": str(error)}
"""


def plugins_of(environment):
    folder = reference.ROOT / ".venv" / environment / "netconf-plugins"
    assert (folder / ".unpacked").exists(), "run `make setup` first"
    files = sorted(folder.glob("ansible_collections/*/*/plugins/netconf/[a-z]*.py"))
    return folder, [".".join([*file.parts[-5:-3], file.stem]) for file in files]


def run_play(tmp_path, nodes, environment=""):
    """Each node is named after its platform."""
    (tmp_path / "play.yml").write_text(PLAY)
    for node in nodes:
        node.load(catalog.to_tree({"nvo3_nve": [{"name": "old", "nve_ip": "192.0.2.9"}]}))
    hosts = {node.name: node.inventory() | {"ansible_network_os": node.name} for node in nodes}
    settings = {"ANSIBLE_COLLECTIONS_PATH": str(plugins_of(environment)[0])}
    return playbooks.run(tmp_path / "play.yml", hosts, "-vvvv", environment=settings)


@pytest.mark.parametrize("environment", ["", "oldest"])  # only the older package has Huawei's plugin
def test_the_results_are_true_under_every_plugin(environment, tmp_path, monkeypatch):
    monkeypatch.setattr(playbooks, "BIN", reference.ROOT / ".venv" / environment / "bin")
    plugins = plugins_of(environment)[1]
    assert {JUNOS, NXOS, "cisco.iosxr.iosxr"} <= set(plugins)
    with agent.running(tmp_path, names=[*plugins, "ansible.netcommon.default", "arista.eos.eos"]) as nodes:
        run = run_play(tmp_path, nodes, environment)
        results = [(one["task"], one.get("msg"), [nve["name"] for nve in one.get("after", ())]) for one in run.results]
        expected = [("merged", None, ["old", "nve1"]), ("deleted", None, ["nve1"])]
        assert results == [one for one in expected for _ in nodes], run.output
        assert [catalog.to_config(node.config()) for node in nodes] == [{"nvo3_nve": [NVE]}] * len(nodes)


def test_a_plugin_s_own_way_into_a_device_without_the_netconf_subsystem_is_used(tmp_path, monkeypatch):
    usual = agent._sshd_config
    monkeypatch.setattr(agent, "_sshd_config", lambda *all: usual(*all).replace("system netconf", "system xmlagent"))
    with agent.running(tmp_path, names=[JUNOS, NXOS, "ansible.netcommon.default"]) as nodes:
        run = run_play(tmp_path, nodes)
        assert [catalog.to_config(node.config()) == {"nvo3_nve": [NVE]} for node in nodes] == [True, True, False]
        assert "its SSH server has no netconf subsystem" in run.flat_output


@pytest.mark.filterwarnings("ignore:CsrDeviceHandler is deprecated")
def test_every_device_handler_of_ncclient_opens_a_session_that_works(tmp_path):
    handlers = [module.name for module in pkgutil.iter_modules(ncclient.devices.__path__)]
    assert {"junos", "alu", "huawei", "iosxe", "sros"} <= set(handlers)
    with agent.running(tmp_path) as nodes:
        for handler in handlers:
            wanted = catalog.to_tree({"nvo3_nve": [NVE | {"name": handler}]})
            with ssh.connect(replace(rollouts.agent_endpoints(nodes)["node1"], device_handler=handler)) as session:
                converge(session, ["ietf-interfaces:interfaces"], lambda _, wanted=wanted: wanted)
            assert nodes[0].config() == wanted


def test_another_collection_that_reads_over_ansible_s_connection_gets_the_data_or_an_error(tmp_path):
    class AnswersLikeJunos(Habit):
        def answer(self, server, peer, request, proceed):
            return "<software-information/>" if request.tag.endswith("get-software-information") else proceed(request)

    (tmp_path / "action_plugins").mkdir()
    (tmp_path / "action_plugins/borrow.py").write_text(BORROWING_ACTION)
    (tmp_path / "play.yml").write_text("- {hosts: all, gather_facts: false, serial: 1, tasks: [borrow: {}]}")
    with StandIn(tmp_path, AnswersLikeJunos()) as server:
        converge(server.connect(), ["ietf-interfaces:interfaces"], lambda _: catalog.to_tree({"nvo3_nve": [NVE]}))
        login = server.behind_sshd("node").inventory()
        hosts = {"default": login, "junos": login | {"ansible_network_os": JUNOS}}
        settings = {"ANSIBLE_COLLECTIONS_PATH": str(plugins_of("")[0])}
        run = playbooks.run(tmp_path / "play.yml", hosts, environment=settings)
    plain, stripped = (result["msg"] for result in run.results)
    assert NVE["nve_ip"] in plain
    assert "cannot be read: its element interfaces lacks the namespace" in stripped
