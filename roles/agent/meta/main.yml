---
galaxy_info:
  author: The nvo3.fabric maintainers
  description: Install, upgrade or remove nvo3d on a Debian host
  license: GPL-3.0-or-later
  min_ansible_version: "2.18"
