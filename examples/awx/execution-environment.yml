---
# Put the archive of `ansible-galaxy collection build` beside this file as nvo3-fabric.tar.gz, then:
#   ansible-builder build --tag nvo3-fabric
version: 3

images:
  base_image:
    name: fedora:42

dependencies:
  python_interpreter:
    package_system: python3
    python_path: /usr/bin/python3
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
