---
.name: A name for the segment, such as that of the server.
.esi_type: Whether the identifier is written out in `esi`, or made from a MAC address.
.esi: The segment's identifier, of ten bytes. Every VTEP on the segment needs the same.
.redundancy_mode: Whether all VTEPs on the segment forward, or one at a time.
.interface: The LAG towards the server.
.system_mac: The LACP system that all VTEPs on the segment present. Without it, one derived from `esi`.
.df_election: How the one VTEP is chosen that sends flooded frames to the server.
df_election_method: The algorithm. All VTEPs on the segment need the same.
preference: The VTEP with the highest value is chosen.
