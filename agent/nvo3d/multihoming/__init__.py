"""The parts of EVPN multihoming that FRR leaves to the data plane."""
