import csv
import json

import pytest
from lxml import etree, html
from markdown_it import MarkdownIt

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import build
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.report import drawing, files
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.report.live import Finding, Live
from support.builders import fabrics

ODD = '=1+1 <script>"&amp;" {{ 7*7 }} | [a](b) *Zürich* _x_ `y` \\'


def test_a_second_build_changes_nothing_and_check_mode_writes_nothing(tmp_path):
    fabric = fabrics.load()
    assert "leaf1.json" in build.run(fabric, tmp_path / "out", check=True)
    assert list(tmp_path.iterdir()) == []
    build.run(fabric, tmp_path)
    assert json.loads((tmp_path / "leaf1.json").read_text()) == fabrics.configs(fabric)["leaf1"]
    assert build.run(fabric, tmp_path) == []


def test_the_file_of_a_node_that_left_goes_and_other_files_stay(tmp_path):
    build.run(fabrics.load(), tmp_path)
    (tmp_path / "mine.json").write_text("{}")
    build.run(fabrics.load("back-to-back"), tmp_path)
    assert sorted(path.name for path in tmp_path.glob("*.json")) == ["leaf1.json", "leaf2.json", "mine.json"]


RAW = {
    "ietf_key_chain": [
        {"name": "k", "key": [{"key_id": 1, "crypto_algorithm": "md5", "key_string": {"keystring": "hunter2"}}]}
    ]
}


@pytest.mark.parametrize(
    "changes",
    [
        {"underlay.password": "hunter2"},
        {"tenants.red.external.0.bgp.0.password": "hunter2"},
        {"nodes.leaf1.config": RAW},
    ],
)
def test_only_private_node_files_hold_a_password(tmp_path, changes):
    plain = fabrics.changed("border", {"tenants.red.external.0.bgp.0.password": None})
    build.run(fabrics.load(plain), tmp_path)
    fabric = fabrics.load(fabrics.changed(plain, changes))
    build.run(fabric, tmp_path)
    holders = [path for path in tmp_path.iterdir() if "hunter2" in path.read_text()]
    assert {(path.suffix, path.stat().st_mode & 0o777) for path in holders} == {(".json", 0o600)}
    assert "hunter2" not in repr(fabric)


def test_names_stay_text_in_every_format():
    changes = {
        "name": ODD,
        "nodes.leaf1.description": "one\n# two",
        "tenants.red.networks.web.name": ODD,
        "tenants.red.name": ODD,
    }
    report = files.render(fabrics.load(fabrics.changed("fabric", changes)))
    for page in (report["report.html"], MarkdownIt().enable("table").render(report["report.md"])):
        parsed = html.fromstring(page)
        assert ODD in [cell.text_content() for cell in parsed.iter("td")]
        assert [title.text_content() for title in parsed.iter("h1")] == [f"Fabric {ODD}"]
        assert parsed.xpath("//script") == []
    assert etree.fromstring(report["topology.svg"]).findtext("{*}title") == f"Topology of {ODD}"
    assert ["198.19.10.1/24", "gateway", "", "", f"'{ODD}", f"'{ODD}"] in csv.reader(
        report["addresses.csv"].splitlines()
    )


def test_the_page_needs_no_other_file():
    page = html.fromstring(files.render(fabrics.load())["report.html"])
    assert {link[0] for _, _, link, _ in page.iterlinks()} == {"#"}


@pytest.mark.parametrize("leaves", [3, 126])
def test_failed_nodes_and_links_are_marked(leaves):
    fabric = fabrics.load(fabrics.large(leaves, 1, 1))
    live = Live(
        (Finding("leaf1", "bgp", "eth1", "ok", port="eth1"), Finding("leaf2", "bgp", "eth3", "failed", "Idle", "eth3"))
    )
    report = files.render(fabric, live)
    marked = html.fromstring(report["report.html"]).xpath("//svg//*[contains(@class, 'failed')]/title/text()")
    assert sorted(title[:25] for title in marked) == ["leaf2, leaf, AS 420000001", "spine3:eth2 to leaf2:eth3"]
    assert "| failed | leaf2 | bgp | eth3 | Idle |" in report["report.md"]
    assert "| unchecked | leaf3 |" in report["report.md"]


def test_130_nodes_fit_on_one_screen_without_overlap():
    layout = drawing.draw(fabrics.load(fabrics.large(126, 1, 1)), None)
    assert len(layout.nodes) == 130 and layout.width <= 1200 and layout.height <= 600
    boxes = list(layout.nodes.values())
    for at, box in enumerate(boxes):
        assert all(other.x >= box.x + box.width or other.y >= box.y + box.height for other in boxes[at + 1 :])
