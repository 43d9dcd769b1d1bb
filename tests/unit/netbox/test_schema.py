import json

import jsonschema

from support.builders import fabrics
from support.oracles.reference import ROOT

SCHEMA = jsonschema.Draft7Validator(json.loads((ROOT / "docs/fabric.schema.json").read_text()))
PARTIAL = {
    "name": "dc1",
    "nodes": [{"name": "leaf1", "drained": True}],
    "tenants": [{"name": "red", "networks": [{"name": "web"}], "external": [{"port": "leaf1:eth5"}]}],
}


def test_an_editor_accepts_partial_entries_only_beside_the_key_netbox():
    assert SCHEMA.is_valid(PARTIAL | {"netbox": {"site": "dc1"}})
    assert SCHEMA.is_valid(fabrics.document())
    missing = {error.message.split("'")[1] for error in SCHEMA.iter_errors(PARTIAL)}
    assert missing == {"id", "role", "vni", "addresses"}
