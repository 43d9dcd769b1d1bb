---
- name: Make the agent {{ agent_state }}
  become: true
  nvo3.fabric.fabric_agent:
    state: "{{ agent_state }}"
    node_name: "{{ agent_node_name | default(inventory_hostname) }}"
    port: "{{ agent_port }}"
    listen_addresses: "{{ agent_listen_addresses }}"
    users: "{{ agent_users | default(omit) }}"
    read_only_users: "{{ agent_read_only_users | default(omit) }}"
    frr_daemons: "{{ agent_frr_daemons }}"
    options: "{{ agent_options }}"
    start: "{{ agent_start }}"
    purge: "{{ agent_purge }}"
  register: agent_result
