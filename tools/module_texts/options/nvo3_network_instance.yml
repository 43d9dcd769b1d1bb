---
.name: The name by which interfaces are bound to this bridge domain or VRF.
.enabled: False stops it from forwarding, and keeps its settings.
.type: Makes it a bridge domain, with many ends (vpls) or with two (vpws).
.mtu: The largest packet that the bridge domain carries.
.mac_aging_timer: Seconds after which a silent MAC address is forgotten.
.bgp_parameters: How EVPN announces the bridge domain.
route_distinguisher: Keeps this node's routes for the domain apart from those of other nodes.
vpn_target: The route targets that decide which instances exchange routes.
.endpoint: Groups of ports in the bridge domain.
endpoint.name: A name for the group.
endpoint.ac: Its attachment circuits, which are the ports.
ac.name: The interface.
split_horizon_group: Ports and VNIs with the same group name do not forward to each other.
.vnis: The VNIs that stretch the bridge domain to other VTEPs.
.vnis.vni_id: A VNI of `nvo3_vni_instance`.
split_horizon_mode: Hubs do not forward to each other, spokes do, and split groups only to others than their own.
split_group: The name of its split group.
.l3vpn: Makes it a VRF.
l3vpn.rd: The route distinguisher, which keeps this node's routes for the VRF apart from those of other nodes.
l3vpn.vnis: The L3 VNI, over which routed traffic goes to other VTEPs.
l3vpn.vnis.vni_id: A VNI of `nvo3_vni_instance`.
routing_table_limit_number: The most routes of this family that the VRF installs.
alert_percent_value: Warn at this percentage of `routing_table_limit_number`.
simple_alert: Only warn when there are more, and install them all.
import_from_global.enable: Copy the default instance's BGP routes into the VRF.
advertise_as_vpn: Announce the copies to other nodes too.
export_to_global.enable: Copy the VRF's routes into the default instance's BGP, whose neighbours then get them.
import_from_global.route_policy: The policy that the copies must pass. On nvo3d, one of `oc_routing_policy`.
vpn_targets.route_policy: >-
  On nvo3d, a policy of `oc_routing_policy` that the routes must pass to be announced. It can add route targets to them.
