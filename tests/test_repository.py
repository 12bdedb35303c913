"""The repository tracks only files that belong in it."""

import re
import subprocess

import pytest

from tests.support import ROOT

BELONGS = re.compile(
    r"""README\.md | Makefile | pyproject\.toml | \.gitignore | \.gitattributes | \.ci/run
    | \.github/workflows/[^/]+\.yml
    | benchmarks/.+\.(py|c|kyx)
    | docs/[^/]+\.md | docs/figures/[^/]+\.png
    | examples/.+\.(py|kyx)
    | kyx_driver/.+\.(py|j2|lark|css|h|json|ya?ml) | kyx_driver/py\.typed
    | models/.+\.yaml | templates/.+\.j2 | proofs/([^/]+\.kyx|record\.json)
    | tests/released/[^/]+\.tar\.xz
    | tests/.+\.(py|ky[xat]|key|j2|json|ya?ml|txt|csv)""",
    re.VERBOSE,
)


def test_no_tracked_file_is_a_stray():
    done = subprocess.run(["git", "ls-files", "-z"], cwd=ROOT, capture_output=True, text=True)
    if done.returncode:
        pytest.skip("this is no git checkout")
    tracked = done.stdout.split("\0")[:-1]
    assert "README.md" in tracked
    assert [each for each in tracked if not BELONGS.fullmatch(each)] == []


@pytest.mark.parametrize("name", ["hs_err_pid957.log", "proofs/a.kyp", "tests/keymaerax.jar"])
def test_what_a_prover_leaves_is_a_stray(name):
    assert not BELONGS.fullmatch(name)
