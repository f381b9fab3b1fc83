name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  # Everything, with nothing skipped, and Windows' Node under Wine.
  linux:
    strategy:
      fail-fast: false
      matrix:
        node: [20, 22, 24]
    runs-on: ubuntu-latest
    container:
      # .ci/run names Debian's packages.
      image: node:${{ matrix.node }}-bookworm
      # Some tests make namespaces and mounts of their own.
      options: --privileged --init
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - run: git config --system --add safe.directory "$GITHUB_WORKSPACE"
      - run: bash .ci/run

  macos:
    strategy:
      fail-fast: false
      matrix:
        node: [20, 22]
    runs-on: macos-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-node@v6
        with:
          node-version: ${{ matrix.node }}
      - run: brew install tmux redis
      - run: npm ci
      - run: npm ci --prefix bench/peers --ignore-scripts
      - run: npm test

  windows:
    strategy:
      fail-fast: false
      matrix:
        node: [20, 22]
    runs-on: windows-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-node@v6
        with:
          node-version: ${{ matrix.node }}
      - run: npm ci
      # For the code with which npm and pnpm write their shims.
      - run: npm ci --omit=optional
        working-directory: test/windows/binaries
      - run: npm test
      - run: npm run test:windows
