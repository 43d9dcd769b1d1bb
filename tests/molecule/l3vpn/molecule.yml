---
# L3VPN services between FRR customer routers. The network is in tests/support/labs/l3vpn_network.py.
prerun: false
ansible:
  env:
    L3VPN_LAB_DIR: ${MOLECULE_EPHEMERAL_DIRECTORY}/lab
  executor:
    backend: ansible-playbook
    args:
      ansible_playbook:
        - --inventory=${MOLECULE_EPHEMERAL_DIRECTORY}/lab/inventory.yml
  playbooks:
    create: create.yml
    prepare: prepare.yml
    converge: converge.yml
    verify: verify.yml
    side_effect: remove.yml
    destroy: destroy.yml
scenario:
  test_sequence: [destroy, create, prepare, converge, idempotence, verify, side_effect, destroy]
