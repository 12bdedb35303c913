"""A small proof that touches most of the prover, to warm it up with."""

from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.reader import read_archive
from kyx_driver.protocol.jobs import Job

_SAMPLE = """ArchiveEntry "warm-up"
Definitions Real b; Bool p(Real x) <-> x >= 0;
  HP move ::= { a := b; {x' = v, v' = a & v >= 0} }; End.
ProgramVariables Real x, v, a; End.
Problem b > 0 & p(x) -> [{move;}*] p(x) End.
Tactic "t" expandAllDefs; implyR(1); loop("x >= 0", 1); <(QE, QE, unfold; solve(1); QE) End.
End.
"""


def sample_job() -> Job:
    return Job("warm-up", read_archive(Excerpt.of(_SAMPLE)).entries[0])
