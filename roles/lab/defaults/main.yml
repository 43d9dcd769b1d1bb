---
lab_state: up
lab_dir: .lab
lab_kernel: auto
lab_release: auto
lab_cache_dir: /var/cache/nvo3-fabric
lab_frr_daemons: [bgpd, ospfd, ospf6d, isisd, ripd, ripngd, pimd, bfdd, vrrpd]
