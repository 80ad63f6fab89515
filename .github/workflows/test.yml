# This workflow has not been run: the project has so far been built on Linux alone, by `.ci/run`.
name: test
on: [push, pull_request]
permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: dtolnay/rust-toolchain@stable
        with: { components: "clippy, rustfmt" }
      - uses: actions/setup-python@v5
        with: { python-version: "3.11" }
      - run: .ci/run
      - run: scripts/features

  # Without MPI. The GPU tests take the runner's Metal device, or Windows's software adapter.
  others:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    defaults:
      run: { shell: bash }
    steps:
      - uses: actions/checkout@v4
      - uses: dtolnay/rust-toolchain@stable
      - uses: actions/setup-python@v5
        with: { python-version: "3.11" }
      - run: cargo test --locked --no-fail-fast
      - run: python -m pip install . -r tests/requirements.txt
      - run: SLIPFLOW=$(python -c "import shutil; print(shutil.which('slipflow'))") python -m pytest tests/readers tests/python
