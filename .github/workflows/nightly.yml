name: Nightly

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  explore:
    runs-on: ubuntu-latest
    timeout-minutes: 180
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4]
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      # The runner's own Rust is used, since cargo-fuzz and cargo-mutants may need a recent one.
      - run: ci/nightly --minutes 90 --shard ${{ matrix.shard }}/4 --seed ${{ github.run_number }} --out target/nightly
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: nightly-${{ matrix.shard }}
          path: target/nightly
