---
.id: The interface, such as eth1, or eth1.20 for a subinterface.
.enabled: Whether the protocols on this link may have BFD sessions.
.local_address: The address of this interface that its BFD packets come from.
