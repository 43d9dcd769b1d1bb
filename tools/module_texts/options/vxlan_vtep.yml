---
.name: The port whose frames enter the tunnels.
.vtep_instances: The tunnel endpoints that serve the port.
vtep_id: A number for the endpoint.
vtep_name: A name for people.
source_interface: The interface whose address is the tunnels' source. Without it, the port itself.
vtep_mode: Whether a frame's VLAN tag is taken off before the tunnel, or kept.
bind_vxlan_id: The segments that the endpoint serves.
vxlan_id: A VNI of `vxlan_instance`.
