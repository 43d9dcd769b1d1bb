---
galaxy_info:
  author: The nvo3.fabric maintainers
  description: Create the AWX project, job templates and approval workflow of a fabric
  license: GPL-3.0-or-later
  min_ansible_version: "2.18"
