import pickle
from pathlib import Path

import pytest

from kyx_driver.base.diagnostics import Diagnostic, KyxError, Place, ProverUnavailableError


@pytest.mark.parametrize(
    ("place", "text"),
    [
        (None, "wrong"),
        (Place(Path("a.kyx")), "a.kyx: wrong"),
        (Place(Path("a.kyx"), 3), "a.kyx:3: wrong"),
        (Place(Path("a.kyx"), 3, 14), "a.kyx:3:14: wrong"),
    ],
)
def test_an_error_says_its_place(place, text):
    assert str(Diagnostic("wrong", place).error()) == text


@pytest.mark.parametrize("kind", [KyxError, ProverUnavailableError])
def test_an_error_keeps_its_place_between_processes(kind):
    error = kind("wrong", Place(Path("a: b.kyx"), 3))
    back = pickle.loads(pickle.dumps(error))
    assert (type(back), str(back), back.diagnostic) == (kind, str(error), error.diagnostic)
