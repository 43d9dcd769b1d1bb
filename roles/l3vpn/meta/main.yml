---
galaxy_info:
  author: The nvo3.fabric maintainers
  description: Put L3NM services on every node that they name, as one transaction
  license: GPL-3.0-or-later
  min_ansible_version: "2.18"
