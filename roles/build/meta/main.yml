---
galaxy_info:
  author: The nvo3.fabric maintainers
  description: Check a fabric, and write each node's configuration and a report
  license: GPL-3.0-or-later
  min_ansible_version: "2.18"
dependencies: []
