name: Proofs
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read

jobs:
  prove:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    env:
      KYX_CACHE_DIR: ${{ github.workspace }}/build/cache
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
          fetch-depth: 0  # a test opens the project as it was released
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - run: pip install --editable '.[java]'
      # Only the JAR is cached. The home is warmed anew and every proof is redone.
      - uses: actions/cache@v5
        with:
          path: build/cache/jar/keymaerax.jar
          key: keymaerax-${{ hashFiles('kyx_driver/proving/keymaerax/setup/install.py') }}
      - run: kyx-run install
      - run: kyx-run render --check
      - run: kyx-run --backend keymaerax --no-cache --junit build/junit.xml
      - run: kyx-run audit --no-cache
      - name: Report
        if: ${{ !cancelled() }}
        run: |
          status=0
          kyx-run report --backend keymaerax --no-cache --summary build/summary.md || status=$?
          cat build/summary.md >> "$GITHUB_STEP_SUMMARY"
          exit $status
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v7
        with:
          name: proofs
          path: |
            build/junit.xml
            build/report.html
      - run: make lint test

  first-run:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - run: pip install '.[java]'
      - run: kyx-run install
      - run: kyx-run doctor
      - run: kyx-run render --check
      - run: kyx-run --backend both --no-cache
      - run: kyx-run model3 wrong-msd --no-cache --no-resident
      - run: kyx-run init "$RUNNER_TEMP/tank" && cd "$RUNNER_TEMP/tank" && kyx-run && kyx-run simulate tank
