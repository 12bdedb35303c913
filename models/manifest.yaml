# yaml-language-server: $schema=../kyx_driver/project/manifest/manifest.schema.json
# The case study: Selvaraj, Ahrendt and Fabian, "Formal Development of Safe Automated Driving
# using Differential Dynamic Logic" (arXiv 2204.06873). See docs/case-study.md.
version: 1
title: A safety controller for in-lane automated driving

defaults:
  template: decision_control.kyx.j2
  vars:
    metric: conservative
    critical_velocity: false
    intervention: full
    exact_sampling: false
    obstacle: moves
    actuator: ideal
    assessment: none

variants:
  model1:
    title: Conservative controller, critical velocity zero
    invariant: xc - x >= msd0(v)
    expect: proved
    tags: [paper]
  model2:
    title: Conservative controller, any critical velocity
    vars: {critical_velocity: true}
    invariant: vc >= 0 & xc - x >= msd0(v, vc)
    expect: proved
    tags: [paper]
  model3:
    title: Permissive controller, critical velocity zero
    vars: {metric: permissive}
    invariant: xc - x >= msd0(v)
    expect: proved
    tags: [paper]
  model4:
    title: Permissive controller, any critical velocity
    extends: model2
    vars: {metric: permissive}
  model5:
    title: Required acceleration as the threat metric, repaired
    vars: {metric: required_acceleration}
    invariant: v^2 <= 2*aMinS*(xc - x)
    expect: proved
    tags: [paper]
  comparison:
    title: Model 3 intervenes no earlier than Models 1 and 5 (Theorem 6)
    template: comparison.kyx.j2
    expect: proved
    tags: [paper]
  flexible-braking:
    title: Model 1 with any sufficient intervention
    extends: model1
    vars: {intervention: flexible}
  wrong-msd:
    title: Model 3 without the case split
    extends: model3
    vars: {metric: permissive_unsplit}
    expect: refuted
    witness:
      start: {aMinS: 2, aMaxN: 1, aMinN: 1, T: 2, x: 0, v: 1, xc: 1}
      run:
        - {xc: 5/16, an: -1, duration: 1/2}
  wrong-msd-exact-sampling:
    title: The wrong metric, checked at sampling instants only and unsafe between them
    extends: model3
    vars: {metric: permissive_unsplit, exact_sampling: true}
    findings: [between-samples]
  model5-as-printed:
    title: Model 5 to the letter
    vars: {metric: required_acceleration_as_printed}
    invariant: v^2/(2*(xc - x)) >= -aMinS
    expect: refuted
    findings: [zero-divisor, exploits-environment]
    tags: [paper]
    witness:
      start: {aMinS: 2, aMaxN: 1, aMinN: 1, T: 1, x: 0, v: 1, xc: -1}

  assessment-static:
    title: Situation assessment for a lead vehicle that may stop at once
    vars: {assessment: static}
    invariant: xc - x >= msd0(v) & xc <= xl - d & vl >= 0
    expect: proved
    tags: [extension]
  assessment-braking-lead:
    title: Situation assessment for a lead vehicle that brakes at most B
    vars: {assessment: braking_lead}
    invariant: xc - x >= msd0(v) & xc <= xl + vl^2/(2*B) - d & xl - x >= d & v >= 0 & vl >= 0
    expect: proved
    tags: [extension]
  assessment-as-printed:
    title: Situation assessment to the letter, with xc beyond the lead vehicle
    vars: {assessment: as_printed}
    invariant: xc - x >= msd0(v) & xc <= xl + d
    expect: refuted
    tags: [extension]
  brake-threat-number:
    title: Brake threat number as the threat metric
    extends: model5
    vars: {metric: brake_threat_number}
    tags: [extension]
  tracking-error:
    title: The vehicle follows the request within an error e
    extends: model1
    vars: {metric: conservative_with_error, actuator: inexact}
    tags: [extension]
  actuation-delay:
    title: A request takes effect one cycle late, and the metric allows for it
    # If xc had to move in every cycle, env alone would keep the car safe.
    vars: {metric: two_cycles_ahead, actuator: delayed, obstacle: may_stay}
    invariant: v >= 0 & a <= aMaxN & admissible(x, v, xc, a)
    expect: proved
    tags: [extension]
  actuation-delay-ignored:
    title: A request takes effect one cycle late, with Model 1's metric
    extends: model1
    vars: {actuator: delayed, obstacle: fixed}
    expect: refuted
    tags: [extension]
  late-braking:
    title: No braking distance; proved only because the obstacle makes way
    vars: {metric: no_braking_distance}
    invariant: guarantee(x, v, xc)
    expect: proved
    findings: [exploits-environment]
    tags: [extension]
  late-braking-fixed-obstacle:
    title: No braking distance, and an obstacle that may stay
    extends: late-braking
    vars: {obstacle: may_stay}
    expect: refuted
    findings: []
  time-gap:
    title: A time gap to the critical position, with a guard that `kyx-run derive` found
    template: time_gap.kyx.j2
    invariant: admissible(x, v)
    expect: proved
    tags: [derived]

  steer-and-brake:
    title: Steering with braking; the request passes if the obstacle is out of reach or off its arc
    template: planar.kyx.j2
    vars: {wheel: held}
    invariant: v >= 0 & dx^2 + dy^2 = 1 & admissible(x, y, v, dx, dy, k)
    expect: proved
    timeout: 300
    tags: [manoeuvre]
  steer-and-brake-straightening:
    title: The fallback straightens the wheel
    extends: steer-and-brake
    vars: {wheel: straightened}
    expect: refuted
    witness:
      start: {aMinS: 1, aMaxN: 1, aMinN: 1, T: 1, R: 1, ox: 2, oy: 0, x: 0, y: 0, v: 2, dx: 1, dy: 0, k: 1}
      run:
        - {an: 0, kn: 0, duration: 1}
  lane-merge:
    title: A lane change with RSS distances to the leader and the follower
    template: three_cars.kyx.j2
    vars: {follower_response_time: true}
    invariant: v >= 0 & vl >= 0 & vf >= 0 & (lane = 0 | merged(x, v, xl, vl, xf, vf))
    expect: proved
    # The follower must brake when it is too close. RSS demands that of it, and no merge is safe without.
    findings: [exploits-environment]
    timeout: 300
    tags: [manoeuvre]
  lane-merge-no-response-time:
    title: The lane change leaves the follower no time to respond
    extends: lane-merge
    vars: {follower_response_time: false}
    expect: refuted
    witness:
      start: {aMinS: 1, aMaxN: 1, aMinN: 1, T: 1, B: 1, d: 1, x: 1, v: 0, xl: 1000, vl: 0, xf: 0, vf: 0, lane: 0}
      run:
        - {af: 1, al: 0, an: 0, want: 1, duration: 1}
  rss-response-time:
    title: RSS's safe distance, with a response time of several cycles
    template: rss.kyx.j2
    vars: {response: in_time}
    invariant: v >= 0 & vl >= 0 & admissible(x, v, xl, vl) & (c < rho -> room(x, xl, vl) >= msd(v, rho - c))
    expect: proved
    timeout: 300
    tags: [manoeuvre]
  rss-late-response:
    title: The request stays on for a cycle in which the response falls due
    extends: rss-response-time
    vars: {response: late}
    expect: refuted
    witness:
      start: {aMinS: 1, aMaxN: 1, aMinN: 1, T: 1, B: 1, d: 1, rho: 1, x: 0, v: 0, xl: 2, vl: 0, c: 0}
      run:
        - {al: 0, an: 1, duration: 1/2}
        - {al: 0, an: 1, duration: 1}
  sensor-error:
    title: Model 3 on readings with bounded errors, taken at their worst
    template: sensors.kyx.j2
    vars: {margin: worst_case}
    invariant: v >= 0 & admissible(x, v, xc)
    expect: proved
    tags: [manoeuvre]
  sensor-error-thin-margin:
    title: The margin leaves the speed's error out of the braking distance
    extends: sensor-error
    vars: {margin: thin}
    expect: refuted
    findings: [zero-divisor]  # a reading below 0 takes the stopping case with an = 0
  euler-steps:
    title: A plant of explicit Euler steps, with a margin for them
    template: euler.kyx.j2
    vars: {euler_margin: true}
    invariant: v >= 0 & admissible(x, v)
    expect: proved
    tags: [manoeuvre]
  euler-steps-no-margin:
    title: That plant with Model 1's metric
    extends: euler-steps
    vars: {euler_margin: false}
    expect: refuted

compare: [model1, model3, model5]

requirements:
  SG 1:
    text: The car keeps enough distance to whatever is ahead that it never hits it.
    variants: [assessment-static, assessment-braking-lead, rss-response-time, steer-and-brake]
  FSR 1:
    text: Decision & Control only ever requests accelerations that keep the car clear of what is ahead.
    variants: [model1, model2, model3, model4, model5, sensor-error, euler-steps]
  FSR 1.1:
    text: The nominal controller's request stays between -aMinN and aMaxN.
    assumptions:
      - {variant: model1, formula: -aMinN <= an & an <= aMaxN}
  FSR 1.2:
    text: Situation assessment never puts the critical position within the car's braking distance.
    variants: [assessment-static, assessment-braking-lead]
    assumptions:
      - {variant: model1, formula: xc - x >= v^2/(2*aMinS)}
  FSR 1.3:
    text: Given FSR 1.1 and FSR 1.2, the safety controller's request honours the safety constraint.
    variants: [model1, model2, model3, model4, model5, flexible-braking]
  FSR 1.4:
    text: Vehicle control carries out the safe request.
    assumptions:
      - {variant: model1, formula: v' = aS}
      - {variant: tracking-error, formula: aS - e <= a & a <= aS + e}
  Sensing:
    text: The readings of the critical position and the speed are within ex and ev of the truth.
    assumptions:
      - {variant: sensor-error, formula: xc - ex <= xm & xm <= xc + ex & v - ev <= vm & vm <= v + ev}
  Other drivers:
    text: A car ahead brakes at most B, and a car behind brakes when it is closer than RSS allows.
    assumptions:
      - {variant: rss-response-time, formula: al >= -B}
      - variant: lane-merge
        formula: al >= -B & (lane = 0 | rss(xf, vf, x, v, T) | af <= -aMinS | vf = 0 & af = 0)

quantities:
  time: {name: time, unit: s}
  x: {name: position, unit: m}
  xc: {name: critical position, unit: m}
  xl: {name: lead position, unit: m}
  xf: {name: follower position, unit: m}
  y: {name: lateral position, unit: m}
  v: {name: speed, unit: m/s}
  vc: {name: critical velocity, unit: m/s}
  vl: {name: lead speed, unit: m/s}
  vf: {name: follower speed, unit: m/s}
  k: {name: curvature, unit: 1/m}
  kn: {name: nominal curvature, unit: 1/m}
  an: {name: nominal request, unit: m/s²}
  aS: {name: safe request, unit: m/s²}
  a: {name: acceleration, unit: m/s²}
  al: {name: lead acceleration, unit: m/s²}

figures:
  regions:
    kind: regions
    title: States of Model 1, for xc = 28 m and aMinS = 5 m/s²
    variants: [model1]
    x: x
    y: v
    ranges: {x: [0, 35], v: [0, 20]}
    values: {xc: 28, aMinS: 5}
  model1-run:
    kind: run
    variants: [model1]
  wrong-msd-run:
    kind: run
    variants: [wrong-msd]
  intervention:
    kind: intervention
    title: Where each controller intervenes, for an = 0, aMaxN = 2, aMinN = 4, aMinS = 5 m/s² and T = 0.5 s
    variants: [model1, model3, model5]
    x: v
    y: xc
    y_name: intervention distance
    ranges: {v: [0, 28], xc: [0, 120]}
    values: {x: 0, an: 0, aMaxN: 2, aMinN: 4, aMinS: 5, T: 0.5}
  steering:
    kind: paths
    title: At 15 m/s it is too late to brake, and only the car that holds its wheel gets past
    variants: [steer-and-brake, steer-and-brake-straightening]
    x: x
    y: y
    ranges: {x: [-1, 33], y: [-3, 6]}
  merge:
    kind: paths
    title: The car changes lane as soon as both RSS distances hold
    variants: [lane-merge]
    x: x
    y: y
    ranges: {x: [-5, 125], y: [-3, 6.5]}
    bodies: {car: [x, 3.5*lane], leader: [xl, 3.5], follower: [xf, 3.5]}
    moments: [0, 2, 3, 4]
