"""A host's network state as iproute2 and nft report it, without what differs between two equal hosts.

It shares no code with the agent, so it can judge whether two ways to a configuration end alike.
"""

import json
import re

SCRIPT = """
ip -j -d link show; ip -j address show; bridge -j fdb show; ip -j neighbour show nud all
ip -j route show table all proto 110; ip -j -6 route show table all proto 110; tc -j qdisc show
nft -s list ruleset | sort; ip rule show priority 0 | cat -n; ip -6 rule show priority 0 | cat -n | sed s/^/ipv6/
cd /proc/sys/net; grep -H . ipv4/ip_forward ipv?/fib_multipath_hash_policy 2>/dev/null \\
  ipv4/conf/*/forwarding ipv4/conf/*/rp_filter ipv4/conf/*/arp_accept ipv4/conf/*/proxy_arp \\
  ipv4/conf/*/promote_secondaries ipv6/conf/*/forwarding ipv6/conf/*/disable_ipv6 ipv6/conf/*/accept_dad \\
  ipv6/conf/*/addr_gen_mode ipv6/conf/*/keep_addr_on_down
true
"""

_LINK = ("mtu", "address", "master", "link", "ifalias", "group")
_DATA = (
    *("id", "local", "local6", "group", "remote", "link", "port", "ttl", "learning", "ageing_time", "mcast_snooping"),
    *("table", "protocol", "mode", "ikey", "min_links", "ad_lacp_rate", "ad_actor_system", "vlan_default_pvid"),
)
_PORT = ("learning", "flood", "mcast_flood", "bcast_flood", "neigh_suppress")


def _link(link):
    info = link.get("linkinfo", {})
    found = {key: link.get(key) for key in _LINK} | {"up": "UP" in link["flags"], "kind": info.get("info_kind")}
    found |= {f"data {key}": info.get("info_data", {}).get(key) for key in _DATA}
    found |= {f"port {key}": info.get("info_slave_data", {}).get(key) for key in _PORT}
    return {f"link {link['ifname']} {key} {value}" for key, value in found.items() if value is not None}


def parse(output, evpn=False):
    """The output of SCRIPT as a set of facts. `evpn` adds what BGP has installed, which follows the hosts elsewhere."""
    lines = output.splitlines()
    links, addresses, fdb, neighbours, routes, routes6, qdiscs = map(json.loads, lines[:7])
    facts = {fact for link in links for fact in _link(link)}
    for link in addresses:
        made = link.get("group") != "default"
        for one in link["addr_info"]:
            if made or one["scope"] != "link":  # a port's link-local address comes and goes with its carrier
                details = one.get("metric", ""), one.get("noprefixroute", "")
                facts.add(f"address {link['ifname']} {one['local']}/{one['prefixlen']} {details}")
    for entry in fdb:
        learnt = entry["state"] not in ("static", "permanent") or "extern_learn" in entry["flags"]
        if evpn and "extern_learn" in entry["flags"]:
            facts.add(f"evpn fdb {entry['ifname']} {entry['mac']} {entry.get('dst')} {entry.get('vlan')}")
        if not learnt and (entry.get("dst") or entry.get("master")) and "vlan" not in entry:
            facts.add(f"fdb {entry['ifname']} {entry['mac']} {entry.get('dst')} {entry.get('vni')} {entry['flags']}")
    for one in neighbours:
        fact = f"neighbour {one['dev']} {one['dst']} {one.get('lladdr')}"
        if "PERMANENT" in one.get("state", ()):
            facts.add(fact)
        elif evpn and "extern_learn" in one:
            facts.add(f"evpn {fact}")
    facts |= {f"route {one.get('table')} {one.get('type')} {one.get('dev')}" for one in routes + routes6}
    facts |= {f"qdisc {one['dev']}" for one in qdiscs if one["kind"] == "clsact"}
    return facts | {re.sub(r"\s+", " ", line).strip() for line in lines[7:]} - {"", "}"}


def read(namespace):
    return parse(namespace.run("sh", "-c", SCRIPT).stdout)
