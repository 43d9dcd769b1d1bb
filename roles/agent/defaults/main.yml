---
agent_state: present
agent_port: 830
agent_listen_addresses: []
agent_frr_daemons: [bgpd, ospfd, ospf6d, isisd, ripd, ripngd, pimd, bfdd, vrrpd]
agent_options: []
agent_start: true
agent_purge: false
agent_ssh_port: 22
