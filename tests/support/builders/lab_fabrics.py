"""A fabric that is quick to start, and that the host's kernel can run."""


def two_leaves(*ports):
    """Back to back, with one bridged network on leaf1:eth3 and the given ports."""
    return {
        "name": "pair",
        "pools": {"asn": "65000-65100", "loopback": "198.18.0.0/24", "vtep": "198.18.1.0/24"},
        "nodes": [{"name": "leaf1", "id": 1, "role": "leaf"}, {"name": "leaf2", "id": 2, "role": "leaf"}],
        "links": [["leaf1:swp1", "leaf2:swp1"]],
        "tenants": [{"name": "t", "networks": [{"name": "n", "vni": 10, "ports": ["leaf1:eth3", *ports]}]}],
    }
