---
galaxy_info:
  author: The nvo3.fabric maintainers
  description: Compare the live state of a fabric with its intent
  license: GPL-3.0-or-later
  min_ansible_version: "2.18"
