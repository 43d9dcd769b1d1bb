"""The number of requests follows the pages, not the objects."""

import math
import time
from collections import Counter

import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.netbox import api
from support.builders import fabrics
from support.builders.netbox_sites import export


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_128_leaves_with_200_networks_take_few_requests(netbox, tmp_path, monkeypatch):
    leaves, tenants, networks, spines = 128, 20, 10, 4
    document = fabrics.large(leaves, tenants, networks, spines)
    started = time.monotonic()
    export(document, tmp_path)
    written = time.monotonic()

    asked, request = Counter(), api.Api._request

    def counting(self, method, endpoint, *rest):
        asked[endpoint] += 1
        return request(self, method, endpoint, *rest)

    monkeypatch.setattr(api.Api, "_request", counting)
    fabric = loader.load_file(tmp_path / "rest.yml")
    print(f"export {written - started:.0f} s, read {time.monotonic() - written:.1f} s, {asked.total()} requests")
    assert fabric.networks == fabrics.load(document).networks
    assert fabric.links == fabrics.load(document).links

    # Everything is read twice. Addresses are counted once, and listed twice for every 125 prefixes or so.
    assert asked.pop("dcim/interfaces") == 2 * math.ceil(2 * leaves * spines / api.PAGE)
    assert asked.pop("ipam/ip-addresses") <= 2 * (1 + 2 * math.ceil(tenants * networks / 125))
    assert list(asked.values()) == [2] * 7
