name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    # Debian, because .ci/run installs Debian's packages: Ubuntu has Chromium only as a snap.
    container:
      image: python:3.11-bookworm
      options: --init # the tests kill processes, and something must reap their children
    timeout-minutes: 75
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
        env:
          # The real scans and recordings are not in this repository. Their tests skip, and are listed at the end.
          TWIN_WITHOUT_SHARED: "1"
