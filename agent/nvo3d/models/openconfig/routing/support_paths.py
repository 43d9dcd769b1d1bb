"""The paths and notes that the support rows of several protocols share."""

INSTANCE = "/openconfig-network-instance:network-instances/network-instance"
PROTOCOL = f"{INSTANCE}/protocols/protocol"
BFD = "config/{enabled,desired-minimum-tx-interval,required-minimum-receive,detection-multiplier}"
REFERENCE = "interface-ref/config/{interface,subinterface}"
CHAINS = "apply-policy/config/{import-policy,export-policy,default-import-policy,default-export-policy}"
NO_MPLS = "Linux and FRR have MPLS and segment routing, but the agent carries tenants in VXLAN and sets up neither."
UNASKED = "With no policy and no default written, every route passes."
