"""The folder in which KeYmaera X looks for the user's lemmas."""

from collections.abc import Iterable
from pathlib import Path

from kyx_driver.proving.verdicts import LemmaProof


def lend(home: Path, proofs: Iterable[LemmaProof]) -> None:
    """Puts proofs where the prover's `useLemma` finds them."""
    for proof in proofs:
        path = _path(home, proof.name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(proof.text.encode())


def stored(home: Path, name: str) -> LemmaProof:
    """Returns the proof that the prover has stored under this name."""
    return LemmaProof(name, _path(home, name).read_bytes().decode())


def _path(home: Path, name: str) -> Path:
    return home / "cache" / "lemmadb" / "user" / f"{name}.alp"
