---
argument_specs:
  main:
    short_description: Install, upgrade or remove nvo3d on a Debian host
    description: Checks the host first, and neither reconfigures nor restarts its sshd.
    options:
      agent_state:
        description: Whether the agent should be there. Removing it leaves what it has programmed forwarding.
        type: str
        choices: [present, absent]
        default: present
      agent_node_name:
        description: The C(ne-id) by which L3NM services name this node. By default the inventory host name.
        type: str
      agent_port:
        description: The TCP port for NETCONF over SSH.
        type: int
        default: 830
      agent_listen_addresses:
        description: The addresses to listen on. By default those of the host's own sshd.
        type: list
        elements: str
        default: []
      agent_users:
        description: All users, beside root, who may read and change the configuration. By default the user who
          logs in is added to those there are.
        type: list
        elements: str
      agent_read_only_users:
        description: All users who may read everything but secrets. By default they stay as they are.
        type: list
        elements: str
      agent_frr_daemons:
        description: FRR daemons to turn on. None is ever turned off.
        type: list
        elements: str
        choices: [bgpd, ospfd, ospf6d, isisd, ripd, ripngd, pimd, bfdd, vrrpd, pim6d]
        default: [bgpd, ospfd, ospf6d, isisd, ripd, ripngd, pimd, bfdd, vrrpd]
      agent_options:
        description: More arguments for nvo3d, such as C(--revisions=50).
        type: list
        elements: str
        default: []
      agent_start:
        description: Whether to start the services. Turn it off to prepare an image, where systemd does not run.
        type: bool
        default: true
      agent_purge:
        description: With agent_state absent, also delete the stored configuration and its revisions.
        type: bool
        default: false
      agent_ssh_port:
        description: The port of the host's own sshd. It is used where the inventory's connection, and so its port,
          is NETCONF.
        type: int
        default: 22
