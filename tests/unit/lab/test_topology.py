import json
import platform

import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.host import images, kernels, twin_topology
from support.labs.lab import ALL_DAEMONS, Host, LabError, Node, Topology
from support.oracles.reference import ROOT

FABRICS = [path for path in sorted((ROOT / "examples").glob("*.yml")) if "\nlinks:" in path.read_text()]


@pytest.mark.parametrize("path", FABRICS, ids=lambda path: path.stem)
def test_every_example_has_a_twin_that_survives_the_way_to_the_supervisor(path):
    twin = twin_topology.topology(loader.load_file(path), ALL_DAEMONS)
    twin.check()
    arrived = Topology.from_json(json.loads(json.dumps(twin.as_json())))
    assert (arrived.members, arrived.links) == (twin.members, twin.links)


@pytest.mark.parametrize(
    ("members", "links", "message"),
    [
        ([Node("a")], [], "two members are called a"),
        ([], [("a:eth1", "z:eth1")], "no member 'z'"),
        ([Host("h", ("a:eth1",))], [("a:eth1", "b:eth1")], "a:eth1 has 2 cables"),
        ([], [("a:mgmt0", "b:eth1")], "uses this name itself"),
        ([], [("a:Ethernet1/1", "b:eth1")], "at most 15"),
        ([], [("a:x\nlink del lo", "b:eth1")], "at most 15"),
        ([Node("c", daemons=("bgp",))], [], "bgp is not one of bgpd"),
        ([Host("h", ())], [], "on no port"),
    ],
)
def test_a_topology_that_cannot_be_built_is_refused(members, links, message):
    with pytest.raises(LabError, match=message):
        Topology((Node("a"), Node("b"), *members), tuple(links)).check()


@pytest.mark.parametrize(
    ("machine", "choice", "needs", "expected"),
    [
        ("x86_64", "auto", [], ["host"]),
        ("x86_64", "auto", ["vrf"], ["uml", "qemu"]),
        ("x86_64", "guest", [], ["uml", "qemu"]),
        ("x86_64", "qemu", [], ["qemu"]),
        ("aarch64", "auto", ["vrf"], ["qemu"]),
        ("aarch64", "uml", [], "not packaged for aarch64"),
        ("x86_64", "host", ["vrf"], "lacks vrf"),
        ("riscv64", "auto", ["vrf"], "no guest kernel"),
    ],
)
def test_the_hosts_kernel_is_taken_only_if_it_has_what_is_needed(monkeypatch, machine, choice, needs, expected):
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(kernels, "_host_has", lambda feature: feature != "vrf")
    if isinstance(expected, list):
        assert kernels.candidates(choice, needs) == expected
    else:
        with pytest.raises(LabError, match=expected):
            kernels.candidates(choice, needs)


def test_an_image_is_built_once_for_each_recipe_and_a_failed_build_is_not_kept(monkeypatch, tmp_path):
    built = []

    def build(recipe, image):
        image.root.mkdir(parents=True)
        built.append(recipe.release)
        if len(built) == 1:
            raise LabError("the mirror is down")

    monkeypatch.setattr(images, "_build", build)
    with pytest.raises(LabError):
        images.obtain(images.container_recipe("bookworm"), tmp_path, print)
    assert not [path for path in tmp_path.iterdir() if path.is_dir()]
    for release in ("bookworm", "trixie", "bookworm"):
        assert images.obtain(images.container_recipe(release), tmp_path, print).root.is_dir()
    assert built == ["bookworm", "bookworm", "trixie"]
