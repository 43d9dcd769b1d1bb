import re
import shutil

import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.format.faults import FabricError
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.report import files
from support.builders import fabrics

TEXT = (fabrics.EXAMPLES / "fabric.yml").read_text()
CABLING = (fabrics.EXAMPLES / "pods-cabling.csv").read_text()
PORTS = (fabrics.EXAMPLES / "pods-ports.csv").read_text()


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "f.yml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return loader.load_file(tmp_path / "f.yml", **options)

    return load


@pytest.fixture
def pods(tmp_path):
    def load(cabling=CABLING, ports=PORTS, encoding="utf-8"):
        (tmp_path / "pods-cabling.csv").write_bytes(cabling.encode(encoding))
        (tmp_path / "pods-ports.csv").write_bytes(ports.encode(encoding))
        return loader.load_file(shutil.copy(fabrics.EXAMPLES / "pods.yml", tmp_path))

    return load


SAME = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 without a mark": TEXT.encode("utf-16-le"),
    "a code page in a comment": f"# Zürich\n{TEXT}".encode("cp1252"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "quoted numbers": re.sub(r"(id|vni|mtu|vlan): (\d+)", r'\1: "\2"', TEXT),
    "leading zeros": TEXT.replace("id: 11", "id: 011"),
    "upper case": TEXT.replace("ebgp", "eBGP").replace("role: leaf", "Role: LEAF").replace("db8:10::", "DB8:0010:0::"),
    "dashes": TEXT.replace("control_plane", "control-plane"),
    "asdot": TEXT.replace("4200000000-4200009999", "64086.59904 - 64087.4367"),
    "Cisco MAC": TEXT.replace("overlay:", "overlay:\n  gateway_mac: 0000.5E00.0101"),
    "one value for a list": TEXT.replace("[compute]", "compute"),
    "merge keys": TEXT.replace("{name: spine1", "&s {name: spine1").replace("id: 2, role: spine", "id: 2, <<: *s"),
    "variables file": "---\nfabric:\n" + re.sub("(?m)^", "  ", TEXT),
}


@pytest.mark.parametrize("variant", SAME)
def test_another_spelling_gives_the_same_fabric(load, variant):
    assert SAME[variant] != TEXT
    assert load(SAME[variant]) == fabrics.load()


def test_values_that_yaml_would_make_numbers_keep_their_text(load):
    text = TEXT.replace("vni: 10010", "vni: 10010\n        route_target: 65000:10")
    fabric = load(text.replace("id: 13", "id: 13, asn: 65000.10, router_mac: 52:54:00:12:34:56, tags: [no]"))
    leaf = fabric.nodes["leaf3"]
    assert fabric.networks[0].route_target == "65000:10"
    assert (leaf.asn, leaf.router_mac, leaf.tags) == (65000 * 65536 + 10, "52:54:00:12:34:56", ("no",))


def test_a_code_page_must_be_named(load):
    content = f"{TEXT}description: Zürich\n".encode("cp1252")
    with pytest.raises(FabricError, match=r"line \d+: has text that is not UTF-8.* fabric_encoding"):
        load(content)
    assert load(content, encoding="cp1252").description == "Zürich"


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT + "name: dc2\n", r"line \d+: duplicate key name; the first is on line 2"),
        (TEXT.replace("id: 13", "id: 13, ID: 14"), r"nodes\[leaf3\].id: is given twice"),
        (TEXT.replace("  mtu", "\tmtu"), "line 7: is not valid YAML.*indent with spaces"),
        (TEXT.replace("dc1", "{{ site }}"), "line 2: .* not a template"),
        (TEXT + "---\nname: dc2\n", "has 2 YAML documents"),
        ("# nothing\n", "is empty"),
        ("- a\n", "must be a mapping"),
        ("name: !!python/object/apply:os.getpid []", "has a YAML tag"),
        ("name: &a [*a]", "an alias names no anchor"),
        ("[" * 1000, "nested more than 64 deep"),
        (BOMB, "aliases expand to more than"),
        ("name: \x07", "control character"),
        ("$ANSIBLE_VAULT;1.1;AES256\n00", "needs a vault password"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_file_is_refused_with_the_cause(load, content, message):
    with pytest.raises(FabricError, match=message):
        load(content)


@pytest.mark.parametrize("written", ["a: b: hunter2", '"hunter2', "*hunter2", "!hunter2", "{x, hunter2"])
def test_a_syntax_error_does_not_quote_a_password(load, written):
    with pytest.raises(FabricError) as raised:
        load(TEXT.replace("mtu: 9000", f"password: {written}"))
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    ("written", "names"),
    [
        ("eth5-7", ["eth5", "eth6", "eth7"]),
        ("eth5-eth6", ["eth5", "eth6"]),
        ("swp1s[0-1]", ["swp1s0", "swp1s1"]),
        ("ge-0/0/09-10", ["ge-0/0/09", "ge-0/0/10"]),
        ("xe-0-1", ["xe-0-1"]),
    ],
)
def test_port_ranges_expand(written, names):
    fabric = fabrics.load(fabrics.changed("fabric", {"tenants.red.networks.web.ports": [f"leaf1:{written}"]}))
    assert [one.port.name for one in fabric.networks[0].attachments] == names


SHEETS = {
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "Excel's separator line": lambda text: "sep=;\r\n" + text.replace(",", ";").replace("\n", "\r\n"),
    "title and empty rows": lambda text: "Hall 2, row 4,,,\n,,,\n" + text.replace("\n", "\n\n,,,\n"),
    "quotes and padding": lambda text: re.sub("[^,\n]+", r' "\g<0>"', text),
    "other titles": lambda text: text.replace("a_node,a_port", "Device A,Interface (A)").replace("vlan", "VLAN ID"),
    "decimals": lambda text: text.replace(",20", ",20.0"),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("variant", SHEETS)
def test_csv_as_spreadsheets_save_it_gives_the_same_fabric(pods, variant, encoding):
    assert pods(SHEETS[variant](CABLING), SHEETS[variant](PORTS), encoding) == fabrics.load("pods")


def test_a_code_page_matters_only_in_the_cells_that_are_used(pods):
    assert pods(ports=f"Zürich\n{PORTS}", encoding="cp1252") == fabrics.load("pods")
    with pytest.raises(FabricError, match="line 4: has text that is not UTF-8"):
        pods(ports=PORTS.replace("db", "büro"), encoding="cp1252")


def test_csv_rows_become_links_and_ports():
    fabric = fabrics.load("pods")
    assert ("core1:eth2", "spine2:eth3") in [(str(link.a), str(link.b)) for link in fabric.links]
    assert [(str(one.port), one.vlan) for one in fabric.networks[1].attachments] == [("leaf2:eth4", 20)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("leaf1,eth5,wbe,", "line 5: unknown network wbe; did you mean web?"),
        ("leaf1,eth5,,", "line 5: has no network"),
        ("leaf1,eth3,db,", "line 5: leaf1:eth3 is already used by network web"),
        ("leaf1,eth5,db,20,30", "line 5: has more cells than the header"),
        ("leaf1,eth5,db,1.000", "1.000 is not a whole number"),
        ('leaf1,"eth5,db,\nleaf1,eth6,db,', "the CSV after this is broken"),
    ],
)
def test_a_bad_csv_row_is_named_by_its_line(pods, row, message):
    with pytest.raises(FabricError, match=re.escape(message)):
        pods(ports=f"{PORTS}{row}\n")


def test_a_misspelt_optional_column_is_refused(pods):
    with pytest.raises(FabricError, match="did you mean vlan"):
        pods(ports=PORTS.replace("vlan", "vlans"))


def test_a_column_of_notes_gives_a_warning(pods):
    assert pods(ports=PORTS.replace("vlan", "vlan,rack")).warnings == (
        "pods-ports.csv, line 1: the column rack is not used",
    )


def test_a_csv_file_without_its_header_is_one_fault(pods):
    with pytest.raises(FabricError, match=r"^pods-cabling.csv: has no header row with the columns a_node"):
        pods(cabling=CABLING.partition("\n")[2])


def test_exported_cabling_reads_back(tmp_path):
    fabric = fabrics.load("isis-asymmetric")
    files.write(fabric, tmp_path)
    document = fabrics.changed("isis-asymmetric", {"links": None, "links_csv": str(tmp_path / "cabling.csv")})
    assert fabrics.load(document) == fabric
