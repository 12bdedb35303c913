# proofs/ was written by a real run of the release that had record version 1.
version: 1
variants:
  lemma: {archive: lib.kyx, entry: square}
  user: {archive: lib.kyx, entry: user}
  own-tactic:
    archive: lib.kyx
    entry: count
    tactic: expandAllDefs; implyR(1); loop("x >= 0", 1); doall(auto)
  searched: {archive: lib.kyx, entry: count, invariant: auto}
  witnessed:
    archive: lib.kyx
    entry: 'false'
    invariant: x >= 0
    expect: refuted
    witness: {start: {x: 1}}
  own-invariant: {archive: lib.kyx, entry: count, invariant: x >= 0}
  one-of-two: {template: two.kyx.j2, entry: two}
