"""Short ways to write OpenConfig routing, in the shape of `device_config`."""

INSTANCES = "openconfig-network-instance:network-instances/network-instance"
ACCEPT, REJECT = {"policy_result": "ACCEPT_ROUTE"}, {"policy_result": "REJECT_ROUTE"}
QUICK = {"keepalive_interval": 10, "hold_time": 60, "connect_retry": 1}


def port(name, *prefixes, **more):
    families = {}
    for prefix in prefixes:
        address, length = prefix.split("/")
        family = families.setdefault("ipv6" if ":" in address else "ipv4", {"addresses": []})
        family["addresses"].append({"ip": address, "prefix_length": int(length)})
    kind = "softwareLoopback" if name.startswith("lo") else "ethernetCsmacd"
    return {
        "name": name,
        "type": kind,
        "subinterfaces": [{"index": 0, **(families or {"ipv6": {"enabled": True}})}],
        **more,
    }


def protocol(identifier, **content):
    return {"identifier": identifier, "name": identifier, **content}


def static(*routes):
    """Each route is a prefix and its next hop."""
    entries = [{"prefix": prefix, "next_hops": [{"index": "0", "next_hop": hop}]} for prefix, hop in routes]
    return protocol("STATIC", static_routes=entries)


def families(*names, **more):
    return [{"afi_safi_name": name, "enabled": True, **more} for name in names]


def bgp(asn, router_id, *neighbours, networks=(), top=None, **more):
    table = [{"afi_safi_name": "IPV4_UNICAST", "enabled": True, "network": list(networks)}] if networks else []
    settings = {"as": asn, "router_id": router_id, "afi_safis": table, **(top or {})}
    return protocol("BGP", bgp={"global": settings, "neighbors": list(neighbours), **more})


def neighbour(address, asn, **more):
    return {"neighbor_address": address, "peer_as": asn, "timers": QUICK, **more}


def instance(name, *protocols, ports=(), connections=(), **more):
    """Each connection is a source, a destination and, optionally, more settings. All are for IPv4."""
    named = dict.fromkeys(one for connection in connections for one in connection[:2])
    implied = [protocol(one) for one in named if one not in [given["identifier"] for given in protocols]]
    return {
        "name": name,
        "type": "DEFAULT_INSTANCE" if name == "default" else "L3VRF",
        "interfaces": [{"id": one, "interface": one, "subinterface": 0} for one in ports],
        "protocols": [*protocols, *implied],
        "tables": [{"protocol": one, "address_family": "IPV4"} for one in named],
        "table_connections": [
            {"src_protocol": source, "dst_protocol": target, "address_family": "IPV4", **dict(*settings)}
            for source, target, *settings in connections
        ],
        **more,
    }


def policies(sets=None, defined=None, **definitions):
    """`sets` are prefix sets by name. Each definition is a list of (conditions, actions)."""
    prefix_sets = [
        {"name": name, "prefixes": [{"ip_prefix": one, "masklength_range": "exact"} for one in prefixes]}
        for name, prefixes in (sets or {}).items()
    ]
    entries = [
        {
            "name": name,
            "statements": [{"name": f"s{n}", "conditions": c, "actions": a} for n, (c, a) in enumerate(terms)],
        }
        for name, terms in definitions.items()
    ]
    return [{"defined_sets": {"prefix_sets": prefix_sets, **(defined or {})}, "policy_definitions": entries}]


def in_set(name, option="ANY"):
    return {"match_prefix_set": {"prefix_set": name, "match_set_options": option}}


def live(lab, node, name="default"):
    """A network instance with its state."""
    subtree = (
        f'<network-instances xmlns="http://openconfig.net/yang/network-instance"><network-instance><name>{name}</name>'
    )
    with lab.netconf(node) as client:
        whole = client.get(f"{subtree}</network-instance></network-instances>")
    return whole["openconfig-network-instance:network-instances"]["network-instance"][name,]


def drift(lab, node):
    with lab.netconf(node) as client:
        return [one["detail"] for one in client.status("<drift/>").get("drift", {}).get("difference", {}).values()]
