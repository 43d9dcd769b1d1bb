---
# Put the archive of `ansible-galaxy collection build` beside this file as nvo3-fabric.tar.gz, then:
#   ansible-builder build --tag nvo3-fabric
# For another Debian 13 base, add --build-arg EE_BASE_IMAGE=NAME.
version: 3

images:
  base_image:
    name: docker.io/library/debian:13-slim

options:
  package_manager_path: /usr/bin/apt-get
  skip_pip_install: true  # Debian's Python has no ensurepip

additional_build_steps:
  prepend_base:
    - RUN apt-get update && apt-get install --yes --no-install-recommends ca-certificates python3 python3-pip

dependencies:
  ansible_core:
    package_pip: ansible-core>=2.18
  ansible_runner:
    package_pip: ansible-runner
  galaxy:
    collections:
      - name: archives/nvo3-fabric.tar.gz
        type: file

additional_build_files:
  - src: nvo3-fabric.tar.gz
    dest: archives
