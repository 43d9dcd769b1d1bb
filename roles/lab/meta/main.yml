---
galaxy_info:
  author: The nvo3.fabric maintainers
  description: Start or stop a containerised, unconfigured twin of a fabric
  license: GPL-3.0-or-later
  min_ansible_version: "2.18"
