name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  run:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
        with:
          path: leasehold
          fetch-depth: 0
      # The public histories and their verdicts are kept outside this repository, and the run fails
      # without them. docs/maintaining/testing.md says what this repository variable must name.
      - uses: actions/checkout@v4
        if: vars.SHARED_REPOSITORY != ''
        with:
          repository: ${{ vars.SHARED_REPOSITORY }}
          path: shared
      - run: .ci/run
        working-directory: leasehold
