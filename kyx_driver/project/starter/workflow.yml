name: Proofs
on: [push, pull_request]
permissions:
  contents: read

jobs:
  prove:
    runs-on: ubuntu-latest
    env:
      KYX_CACHE_DIR: ${{ github.workspace }}/.kyx-cache
      # Set this repository variable to where pip gets kyx-driver: a git+https URL or a wheel.
      SOURCE: ${{ vars.KYX_DRIVER_SOURCE }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install "${SOURCE:?set the repository variable KYX_DRIVER_SOURCE}"
      - uses: actions/cache@v4
        with:
          path: .kyx-cache/jar/keymaerax.jar
          key: keymaerax-5.1.2
      - run: kyx-run install
      - run: kyx-run render --check
      - run: kyx-run --backend keymaerax --no-cache --junit junit.xml
      - run: kyx-run audit
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: junit
          path: junit.xml
