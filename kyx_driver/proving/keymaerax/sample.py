"""A small proof that touches most of the prover, to warm it up with."""

from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.reader import read_archive
from kyx_driver.proving.jobs import Job

_SAMPLE = """ArchiveEntry "warm-up"
Definitions
  Real b, T;
  Bool p(Real x, Real v) <-> x >= v^2/(2*b);
  HP pick ::= { r := *; ?r <= b; if (r < 0 & p(x, v)) { a := r; } else { a := -b; } };
  HP move ::= { t := 0; {x' = v, v' = a, t' = 1 & v >= 0 & t <= T} };
End.
ProgramVariables Real x, v, a, r, t; End.
Problem b > 0 & v >= 0 & p(x, v) -> [{pick; move;}*]p(x, v) & [move;]t >= 0 End.
Tactic "t"
  expandAllDefs; implyR(1); andR(1); <(
    loop("v >= 0 & p(x, v)", 1); doall(expandAllDefs); <(QE, QE,
      composeb(1); composeb(1.1); solve(1.1.1); unfold; doall(allL("t_", 'L); QE)),
    unfold; dC("t >= 0", 1); <(dW(1); QE, dI(1))
  )
End.
End.
"""


def sample_job() -> Job:
    """Returns the job of the warm-up proof."""
    return Job("warm-up", read_archive(Excerpt.of(_SAMPLE)).entries[0])
