---
.defined_sets: Named lists that the conditions and actions of policies refer to.
prefix_sets.name: The name by which `prefix_set` refers to it.
prefix_sets.mode: The family of its prefixes.
ip_prefix: The prefix that a route must lie in.
masklength_range: The lengths that the route may have, such as 24..32, or exact.
neighbor_sets.name: The name by which `neighbor_set` refers to it.
neighbor_sets.address: The neighbours' addresses.
tag_sets.name: The name by which `tag_set` refers to it.
tag_value: The route tags.
community_set_name: The name by which conditions and actions refer to it.
community_member: Communities such as "65000:100", or regular expressions.
ext_community_set_name: The name by which conditions and actions refer to it.
ext_community_member: Extended communities such as "route-target:65000:100", or regular expressions.
as_path_set_name: The name by which `as_path_set` refers to it.
as_path_set_member: Regular expressions over the AS path.
match_set_options: Whether the route must match any member of the set, all of them, or none (INVERT).
.policy_definitions: The policies, which neighbours, table connections and VRFs name.
policy_definitions.name: The name by which they refer to it.
statements: Tried from the first to the last, until one accepts or rejects the route.
statements.name: A name for the statement. It has no bearing on the order.
conditions: All must hold for the `actions` to apply. With none, every route matches.
install_protocol_eq: The route comes from this protocol.
match_interface: The route leads over this interface.
match_interface.interface: The port, LAG or IRB.
match_interface.subinterface: The index of its subinterface.
prefix_set: The entry of `prefix_sets` that the route's prefix is compared with.
neighbor_set: The entry of `neighbor_sets` that the route's neighbour is compared with.
tag_set: An entry of `tag_sets`.
med_eq: The route has this MED.
origin_eq: The route has this origin.
next_hop_in: The route's next hop is one of these.
afi_safi_in: The route is of one of these families.
local_pref_eq: The route has this local preference.
community_set: The entry of `community_sets` that the route's communities are compared with.
ext_community_set: The entry of `ext_community_sets` that the route's extended communities are compared with.
as_path_set: The entry of `as_path_sets` that the route's AS path is compared with.
actions: What happens to a route that matches.
policy_result: Accept or reject the route, or go on to the next statement.
set_tag.mode: Whether the tag is written here under `inline`, or named under `reference`.
inline.tag: The tag that the route gets.
set_route_origin: The origin that the route gets.
set_local_pref: The local preference that the route gets. The highest wins within an AS.
set_next_hop: The next hop that the route gets.
set_med: The MED that the route gets, or with + or - a change to it. The lowest wins.
set_as_path_prepend: Lengthens the AS path, so that others prefer another route.
repeat_n: How many times the AS is added.
set_as_path_prepend.asn: The AS to add. Without it, our own.
method: Whether the communities are written here under `inline`, or named under `reference`.
options: Whether they are added to the route's own, removed from them, or replace them.
inline.communities: The communities themselves.
community_set_refs: Entries of `community_sets`.
community_set_ref: The older way to name one of `community_sets`.
ext_community_set_refs: Entries of `ext_community_sets`.
ext_community_set_ref: The older way to name one of `ext_community_sets`.
call_policy: Holds if this other policy accepts the route.
as_path_length: Compares the number of AS numbers in the path.
set_link_bandwidth: Weighs the route by the number of this node's paths, or by the sum of their link bandwidths.
community_count: Compares the number of the route's standard communities.
community_count.operator: How that number is compared with `value`.
community_count.value: The number of communities to compare with.
as_path_length.operator: How the length of the route's AS path is compared with `value`.
as_path_length.value: The number of ASes to compare with.
