# The nominal controller wants to go straight on. That passes only once the car points past the disc.
version: 1
title: The safety controller holds the wheel until the straight line is free
start: {aMinS: 5, aMinN: 3, aMaxN: 2, T: 0.1, R: 2, ox: 20, oy: 0, x: 0, y: 0, v: 15, dx: 1, dy: 0, k: 0.02}
choices:
  an: 0
  kn: 0
cycles: 24
panels: [x, y, v, [k, kn]]
