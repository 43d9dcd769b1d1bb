minor_changes:
  - >-
    fabric format - ``platform: srlinux`` makes a node a Nokia SR Linux switch, of release 24.10 or 25.3. Tenants and
    networks on it need the new key ``id``. It is checked against Nokia's YANG models and reference designs, and has
    not run on a device.
  - >-
    build - writes ``NODE.xml`` and ``NODE.cli`` for each switch, and a containerlab topology of a fabric that has one.
  - deploy, verify and teardown - drive SR Linux switches too, and save them once all is confirmed. ``rollback`` refuses them.
  - lab_up - stands a Linux node in for each switch.
