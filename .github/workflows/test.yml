# Runs the README's commands. ./dev needs apt, so macOS and Windows use CMake directly.
name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - run: ./dev demo README.md
      - run: ./dev check
      - run: ./dev test

  macos:
    strategy:
      fail-fast: false
      matrix:
        runner: [macos-15, macos-15-intel]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: brew install googletest ninja xxhash
      - run: cmake -S . -B build -G Ninja
      - run: cmake --build build
      - run: build/word_count README.md
      - run: ctest --test-dir build --output-on-failure --no-tests=error -LE native
      - name: Use the installed library
        run: |
          cmake --install build --prefix "$PWD/installed"
          cmake -S tests/hosts/consumer -B consumer -G Ninja "-DCMAKE_PREFIX_PATH=$PWD/installed"
          cmake --build consumer
          consumer/consumer

  windows:
    runs-on: windows-2022
    timeout-minutes: 60
    defaults:
      run:
        shell: msys2 {0}
    steps:
      - run: git config --global core.autocrlf false
        shell: bash
      - uses: actions/checkout@v4
      - uses: actions/checkout@v4 # the suites are linked statically, so they build their own GoogleTest
        with:
          repository: google/googletest
          ref: v1.15.2
          path: build/googletest
      - uses: msys2/setup-msys2@v2
        with:
          msystem: UCRT64
          pacboy: cmake:p gcc:p ninja:p xxhash:p
      - run: cmake -S . -B build -G Ninja "-DBUBBLE_GTEST_SOURCE=$PWD/build/googletest/googletest"
      - run: cmake --build build
      - run: build/word_count README.md
      - run: ctest --test-dir build --output-on-failure --no-tests=error -LE native
      - name: Use the installed library
        run: |
          cmake --install build --prefix "$PWD/installed"
          cmake -S tests/hosts/consumer -B consumer -G Ninja "-DCMAKE_PREFIX_PATH=$PWD/installed"
          cmake --build consumer
          consumer/consumer
