"""RFC 9182 on a Linux VTEP: each service that names this node is a VRF with an EVPN L3 VNI."""

from nvo3d.models.l3nm.scope import own_part
from nvo3d.models.l3nm.status import state
from nvo3d.models.l3nm.translation import translate

__all__ = ["own_part", "state", "translate"]
