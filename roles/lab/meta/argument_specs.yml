---
argument_specs:
  main:
    short_description: Start or stop a containerised, unconfigured twin of a fabric
    description: Each node becomes a container with sshd, FRR and nvo3d, and each access port gets a test host.
    options:
      fabric:
        description: The fabric itself. Give this or fabric_file.
        type: dict
      fabric_file:
        description: The path of the fabric file.
        type: str
      fabric_encoding:
        description: The encoding of the fabric file and its CSV files, where it cannot be told.
        type: str
      lab_state:
        description: Whether the lab should run.
        type: str
        choices: [up, down]
        default: up
      lab_dir:
        description: The folder for inventory.yml, exec, hosts.json and the keys. Each folder is one lab.
        type: path
        default: .lab
      lab_kernel:
        description: The kernel. By default the host's if that has what the fabric needs, and otherwise a guest.
        type: str
        choices: [auto, host, guest, uml, qemu]
        default: auto
      lab_release:
        description: The Debian release of the image. By default the host's own, or the newest on another system.
        type: str
        choices: [auto, bookworm, trixie]
        default: auto
      lab_cache_dir:
        description: Where images are kept.
        type: path
        default: /var/cache/nvo3-fabric
      lab_frr_daemons:
        description: The FRR daemons that run beside zebra and staticd. Fewer make the lab start sooner.
        type: list
        elements: str
        choices: [bgpd, ospfd, ospf6d, isisd, ripd, ripngd, pimd, bfdd, vrrpd, pim6d]
        default: [bgpd, ospfd, ospf6d, isisd, ripd, ripngd, pimd, bfdd, vrrpd]
