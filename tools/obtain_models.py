"""`make models`: download the published YANG models, check their hashes, and apply our corrections.

YANG_DIR says where they go. YANG_MIRROR names a server or a file:// folder laid out as OWNER/REPOSITORY/COMMIT/PATH.
"""

from __future__ import annotations

import os
import sys

import published_models
from published_models import download


def main() -> None:
    target = published_models.folder()
    if published_models.is_complete(target):
        print(f"The published models are in {target}.")
        return
    try:
        count = download.obtain(target, os.environ.get("YANG_MIRROR") or download.UPSTREAM)
    except (download.DownloadError, OSError) as error:
        sys.exit(f"The published models could not be obtained: {error}")
    print(f"Put {count} models into {target}.")


if __name__ == "__main__":
    main()
