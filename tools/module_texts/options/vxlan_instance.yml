---
.vxlan_id: The VNI. It carries nothing until a VTEP of `vxlan_vtep` binds it.
.multicast_ip: The underlay group that carries its flooded frames.
.map_type_vlan: Whether it carries one VLAN of the VTEP's port, or several with their tags.
.map_vlan: The VLANs that it carries.
map_vlan.vlan_id: The VLAN's tag on the port.
.map_type_mac: Carry what one station, given by `mac`, sends on the VTEP's port.
.mac: That station's address.
.map_type_l2interface: Carry one VLAN of one port, given by `vlan_id` and `interface_name`.
.vlan_id: The VLAN's tag on that port.
.interface_name: That port.
.map_type_l3interface: Carry all frames of the ports in `map_l3interface`.
.map_l3interface: Those ports.
map_l3interface.interface_name: The port.
