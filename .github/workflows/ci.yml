name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  all:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    # The linters' versions are Debian 12's.
    container: debian:12
    env:
      CUDA_ENVIRONMENT: /opt/cuda
    steps:
      - name: Install what a checkout needs
        run: apt-get update -qq && apt-get install -y -qq --no-install-recommends bzip2 ca-certificates git
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
          init-shell: none
      - name: Install CUDA 13, which compiles the kernels and their PTX with no card
        run: |
          micromamba create --yes --prefix "$CUDA_ENVIRONMENT" --channel conda-forge cuda-nvcc-impl cuda-version=13.0
          echo "$CUDA_ENVIRONMENT/bin" >>"$GITHUB_PATH"
          git config --global --add safe.directory '*'
      - run: bash .ci/run
