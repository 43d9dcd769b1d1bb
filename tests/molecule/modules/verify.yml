---
- name: Look for the effect of examples/modules.yml in the kernel
  hosts: localhost
  connection: local
  gather_facts: false
  tasks:
    - name: Read the links, addresses and peers of leaf1
      ansible.builtin.command:
        argv: ["{{ lab_dir }}/exec", leaf1, sh, -c, ip -details address; bridge fdb]
      changed_when: false
      register: kernel

    - name: Find the example's VNIs, peer and customer, and nothing of the fabric
      ansible.builtin.assert:
        quiet: true
        that:
          - "'vxlan id 10010 local 192.0.2.1' in kernel.stdout"
          - "'dst 192.0.2.2 vni 20020' in kernel.stdout"
          - kernel.stdout is search('inet 203.0.113.1/30 .*eth5')
          - "'vxlan id 50001' not in kernel.stdout"
          - "'inet 198.' not in kernel.stdout"
