---
name: CI

"on":
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # some tests run the last release
      - run: make models check docs

  test:
    needs: check
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    # The lab builds its images from the host's Debian mirror, and needs namespaces and mounts.
    container:
      image: debian:13
      options: --privileged --init
    steps:
      - run: apt-get update && apt-get install --yes --no-install-recommends ca-certificates git make
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - run: git config --global --add safe.directory "$PWD"
      # With CI set, a test fails where it lacks the reference folder. Without, the run lists those tests.
      - run: env -u CI make test
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: test-output
          path: tests/output
