name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-latest
    # scripts/provide takes NUT from Debian testing, which needs Debian's apt.
    container: debian:12
    timeout-minutes: 20
    steps:
      - run: apt-get update && apt-get install --yes --no-install-recommends ca-certificates git python3-pip
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      # The checkout belongs to the runner's user, and the container runs as root.
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
