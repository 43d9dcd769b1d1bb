"""Build the lab's images and guest kernels ahead of their first use, and check that the guest boots."""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path

from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.errors import LabError
from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.host import images
from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.host.client import Lab, Platform


def main() -> None:
    default = (Path(__file__).parents[1] / "tests/default-release").read_text().strip()
    platform = Platform(os.environ.get("NVO3_LAB_KERNEL", "guest"), os.environ.get("NVO3_LAB_RELEASE") or default)
    with tempfile.TemporaryDirectory() as scratch:
        lab = Lab(Path(scratch, "lab"))
        try:
            lab.start(platform, (), lambda text: print(text, flush=True))
            print("The lab runs Debian {release} on the {kernel} kernel.".format_map(lab.running_on() or {}))
        except LabError as error:
            sys.exit(str(error))
        finally:
            lab.stop()
    for release in images.RELEASES:
        images.obtain(images.container_recipe(release), platform.cache, print)


if __name__ == "__main__":
    main()
