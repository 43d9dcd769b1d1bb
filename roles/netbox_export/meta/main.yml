---
galaxy_info:
  author: The nvo3.fabric maintainers
  description: Write a fabric file into NetBox
  license: GPL-3.0-or-later
  min_ansible_version: "2.18"
dependencies: []
