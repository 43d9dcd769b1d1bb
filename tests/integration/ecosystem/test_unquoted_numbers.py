"""However it travels, and under every ansible-core, an unquoted 65000:10 is never taken for the AS 3900010."""

import pytest
from ansible.parsing.vault import VaultLib, VaultSecret

from support.harness import playbooks
from support.oracles import reference

# Each way has its own number, so that none is caught for the sake of another.
FILES = {
    "inventory/hosts.yml": "all: {hosts: {leaf1: {of_inventory: 65000:01}, other: {}}}",
    "inventory/group_vars/all.yml": "of_group: 65000:02\nnested: {list: [{as: 65000:03}]}\nagain: 1\noverridden: 1",
    "host_vars/other.yml": "of_other_host: 65000:04",
    "files.yml": "overridden: 65000:05",
    "vars/included.yml": "of_include: 65000:06",
    "vars/leaf1.yml": "again: 65000:07",
    "files/looked_up.yml": "as: 65000:08",
    "extra.yml": "of_extra_file: 65000:09",
    "roles/one/defaults/main.yml": "of_role: 65000:11",
    "host_vars/leaf1.yml": VaultLib([("default", VaultSecret(b"open sesame"))]).encrypt("of_vault: 65000:12").decode(),
    "group_vars/all.yml": "fabric:\n  tenants: [{name: red}]\n  name: dc1\n  tenants: []",
    "key": "open sesame",
}
WAYS = [
    *("of_inventory", "of_group", "nested.list[0].as", "hostvars.other.of_other_host", "overridden", "of_include"),
    *("again", "(lookup('file', 'looked_up.yml') | from_yaml).as", "of_extra_file", "of_extra_text", "of_role"),
    *("of_vault", "of_play", "of_fact", "of_play_too | int + 0", "of_play_too | string", "item"),
]
PLAY = """
- hosts: leaf1
  connection: local
  gather_facts: false
  ignore_errors: true
  vars: {of_play: 65000:13, of_play_too: 65000:14, octal: 0100, asdot: 65000.10, stem: files, honest: 4200000001}
  vars_files: ["{{ stem }}.yml"]
  roles: [one]
  tasks:
    - include_vars: included.yml
    - include_vars: "{{ inventory_hostname }}.yml"
    - set_fact: {of_fact: 65000:15}
    - file: {path: "{{ playbook_dir }}/key", mode: 0600}
    - name: fabric
      nvo3.fabric.fabric_build:
      vars:
        fabric_build_dir: "{{ playbook_dir }}/build"
        fabric:
          name: dc1
          pools: {asn: 4200000000-4200009999, loopback: 198.18.0.0/20, vtep: 198.18.16.0/20}
          nodes: [{name: a, id: 1, role: leaf, asn: 65000:17}]
    - name: twice in a fabric
      nvo3.fabric.fabric_build:
      vars: {fabric_build_dir: "{{ playbook_dir }}/build"}
    - name: twice in a task
      nvo3.fabric.nvo3_nve: {state: rendered, config: [{name: nve1, nve_ip: 192.0.2.1, nve_ip: 192.0.2.2}]}
"""
TASK = """
    - name: "{name}"
      nvo3.fabric.l3nm_vpn_service:
        state: rendered
        config:
          - {{vpn_id: a, vpn_description: "{text}", vpn_instance_profiles: [{{profile_id: p, local_as: {value}}}]}}
"""


def task(name, value, text="x"):
    return TASK.format(name=name, value=value, text=text) + "      loop: [65000:16]\n" * (name == "item")


@pytest.fixture(scope="module", params=["oldest", "", "newest"])
def run(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("play")
    tasks = [task(way, f'"{{{{ {way} }}}}"') for way in (*WAYS, "octal", "asdot", "honest")]
    tasks += [task("in text", 1, "RT {{ of_group }}"), task("typed so", 3900002, "3900002")]
    tasks += [task("like a file mode", '"{{ 380 + 4 }}"')]
    for name, text in {**FILES, "play.yml": PLAY + "".join(tasks)}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    arguments = ["-e", "@extra.yml", "-e", "{of_extra_text: 65000:10}", "--vault-password-file", "key"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(playbooks, "BIN", reference.ROOT / ".venv" / request.param / "bin")
        return playbooks.run("play.yml", folder / "inventory", *arguments, cwd=folder)


def test_it_is_refused_wherever_it_was_written(run):
    results = {way: run[way].get("results", [run[way]])[0] for way in (*WAYS, "fabric")}
    causes = ("quote it there", "is not a whole number", "65000:17")
    assert [way for way, result in results.items() if not any(one in result.get("msg", "") for one in causes)] == []
    assert all(run[way]["failed"] for way in results)


def test_a_refusal_says_where_the_text_is(run):
    assert "config[0].vpn_description: has the number that YAML made" in run["in text"]["msg"]
    assert "group_vars/all.yml, line 1, column 11; quote it there" in run["in text"]["msg"]


@pytest.mark.parametrize(("name", "meant"), [("octal", 100), ("asdot", 4259840010)])
def test_other_misread_numbers_are_recovered_or_refused(run, name, meant):
    assert f"<local-as>{meant}<" in run[name].get("rendered", "") or "quote it there" in run[name]["msg"]


@pytest.mark.parametrize(("name", "meant"), [("honest", 4200000001), ("typed so", 3900002), ("like a file mode", 384)])
def test_numbers_that_are_meant_pass(run, name, meant):
    assert f"<local-as>{meant}<" in run[name]["rendered"]


def test_a_duplicate_key_is_an_error_where_ansible_would_only_warn(run):
    assert "fabric.tenants: duplicate key in " in run["twice in a fabric"]["msg"]
    assert "group_vars/all.yml, lines 2 and 4" in run["twice in a fabric"]["msg"]
    assert "config[0].nve_ip: duplicate key" in run["twice in a task"]["msg"]
