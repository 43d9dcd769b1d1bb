"""Clients that we did not write, through a real sshd."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from ncclient import manager
from ncclient.operations import RPCError

from support.harness.paper_device import INTERFACES, NVO3, links, numbers, vnis
from support.oracles import reference


def connect(node):
    login = {"username": node.user, "key_filename": str(node.key), "allow_agent": False, "look_for_keys": False}
    return manager.connect(host="127.0.0.1", port=node.port, hostkey_verify=False, timeout=120, **login)


def test_ncclient_reads_a_reply_of_12_megabytes_that_is_not_ascii(node, client):
    text = "€" * 4000
    ports = (f"<interface><name>p{n}</name><description>{text}</description></interface>" for n in range(1000))
    client.edit(f'<interfaces xmlns="{INTERFACES}">{"".join(ports)}</interfaces>')
    with connect(node) as session:
        data = session.get_config("candidate").data_ele
    assert [one.text for one in data.iter(f"{{{INTERFACES}}}description")] == [text] * 1000


def test_ncclient_reads_edits_and_understands_our_errors(node):
    with connect(node) as session:
        with session.locked("candidate"):
            session.edit_config(f"<config>{vnis(10)}</config>", target="candidate")
            session.validate("candidate")
            session.commit(confirmed=True, timeout="600", persist="token")
        session.commit(persist_id="token")
        reply = session.get_config("running", ("subtree", f'<nvo3 xmlns="{NVO3}"/>'), with_defaults="report-all")
        assert reply.data_ele.findtext(f".//{{{NVO3}}}vni-mode") == "local"
        assert session.get(("subtree", "<nvo3/>")).data_ele.findtext(f".//{{{NVO3}}}status") == "up"
        with pytest.raises(RPCError) as caught:
            session.edit_config(f"<config>{vnis(0)}</config>", target="running")
        assert (caught.value.tag, caught.value.type) == ("invalid-value", "application")
    assert numbers(node.config()) == links(node.state_dir) == {10}


def test_netcommon_reads_and_edits_and_sees_no_change_the_second_time(node, tmp_path):
    edit = {"ansible.netcommon.netconf_config": {"content": f"<config>{vnis(10)}</config>", "validate": True}}
    tasks = [
        edit | {"register": "first"},
        edit | {"register": "second"},
        {"ansible.netcommon.netconf_get": {"filter": f'<nvo3 xmlns="{NVO3}"/>'}, "register": "read"},
        {"ansible.builtin.assert": {"that": ["first.changed", "not second.changed", "'>up<' in read.stdout"]}},
    ]
    (tmp_path / "play.json").write_text(json.dumps([{"hosts": "all", "gather_facts": False, "tasks": tasks}]))
    (tmp_path / "hosts.json").write_text(json.dumps({"all": {"hosts": {node.name: node.inventory()}}}))
    result = subprocess.run(
        [Path(sys.executable).with_name("ansible-playbook"), "-i", "hosts.json", "play.json"],
        cwd=tmp_path,
        env=os.environ | {"ANSIBLE_PERSISTENT_COMMAND_TIMEOUT": "120", "ANSIBLE_PERSISTENT_CONNECT_TIMEOUT": "120"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert numbers(node.config()) == {10}


def test_yangcli_reads_and_edits(node, client, tmp_path):
    client.edit(vnis(10), "running")
    script = tmp_path / "script"
    script.write_text(
        "merge /nvo3/vni-instances/vni-instance[vni-id='10']/protocol-bgp value=true\ncommit\nsget /nvo3\nquit\n"
    )
    yang = reference.yang_dir()
    options = {
        "server": "127.0.0.1",
        "ncport": node.port,
        "user": node.user,
        "private-key": node.key,
        "public-key": f"{node.key}.pub",
        "modpath": f"{yang}/netconfd:{yang}/ietf:/usr/share/yuma/modules",
        "run-script": script,
        "timeout": 120,
    }
    command = ["yangcli", "--batch-mode", *(f"--{name}={value}" for name, value in options.items())]
    result = subprocess.run(
        command,
        env=os.environ | {"HOME": str(tmp_path)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert "status up" in result.stdout, result.stdout[-3000:]
    assert client.config()["ietf-nvo3-base:nvo3"]["vni-instances"]["vni-instance"][10,]["protocol-bgp"] is True
