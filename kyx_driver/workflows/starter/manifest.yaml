# yaml-language-server: $schema=manifest.schema.json
version: 1
title: Water tank

defaults:
  template: tank.kyx.j2
  invariant: level <= capacity

variants:
  tank:
    title: The valve opens only if a whole cycle of inflow still fits
    vars: {lookahead: T}
    expect: proved
  tank-short-sighted:
    title: The valve allows for half a cycle only
    vars: {lookahead: T/2}
    expect: refuted

quantities:
  time: {name: time, unit: s}
  level: {name: water, unit: l}
  flow: {name: inflow, unit: l/s}
