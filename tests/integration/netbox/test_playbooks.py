"""From a fabric file into NetBox and out again, as a newcomer would do it."""

import yaml
from ansible.parsing.vault import VaultLib, VaultSecret

from support.builders.lab_fabrics import two_leaves
from support.harness import playbooks


def test_export_then_build_gives_a_plain_file_and_shows_no_secret(netbox, tmp_path):
    ciphertext = VaultLib().encrypt("hunter22", VaultSecret(b"key")).decode().replace("\n", "\n    ")
    document = yaml.safe_dump(two_leaves("leaf2:eth3") | {"netbox": {"site": "dc1"}})
    (tmp_path / "fabric.yml").write_text(f"{document}underlay:\n  password: !vault |\n    {ciphertext}\n")
    (tmp_path / "key").write_text("key")
    inventory, outputs = playbooks.write_inventory(tmp_path / "inventory.json", {}), []

    def play(name, environment=None, outcome="changed", **variables):
        arguments = ("--vault-password-file=key", "-vvvv", "--diff")
        run = playbooks.play(name, inventory, *arguments, environment=environment, **variables)
        assert run.recap == {"localhost": outcome}, run.output
        outputs.append(run.output)
        return run.output

    assert "create dcim/cables leaf1:swp1 to leaf2:swp1" in play("netbox_export", fabric_file="fabric.yml")
    play("build", fabric_file="fabric-netbox.yml")
    # The plain file needs no NetBox, gives the same files, and is not cleared away by its own build.
    play("build", {"NETBOX_API": ""}, "ok", fabric_file="build/from-netbox.yml")

    assert "hunter22" in (tmp_path / "build/leaf1.json").read_text()
    for name in ("fabric-netbox.yml", "build/from-netbox.yml"):
        assert "password: !vault |" in (tmp_path / name).read_text()
    assert "hunter22" not in netbox.sql("SELECT postchange_data FROM core_objectchange")
    written = [file.read_text() for file in tmp_path.rglob("*") if file.is_file()]
    assert not [text for text in (*outputs, *written) if netbox.token.partition(".")[2] in text]
