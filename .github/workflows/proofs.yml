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
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # a test opens the project as it was released
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install --editable .
      # Only the JAR is cached. The home is warmed anew and every proof is redone.
      - uses: actions/cache@v4
        with:
          path: build/cache/jar/keymaerax.jar
          key: keymaerax-${{ hashFiles('kyx_driver/keymaerax/install.py') }}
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
        uses: actions/upload-artifact@v4
        with:
          name: proofs
          path: |
            build/junit.xml
            build/report.html
      - run: make lint test
