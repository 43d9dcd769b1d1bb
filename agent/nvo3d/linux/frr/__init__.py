"""FRR: render the routing plan, apply the difference, and read what the daemons know."""

from nvo3d.linux.frr.applier import Frr

__all__ = ["Frr"]
