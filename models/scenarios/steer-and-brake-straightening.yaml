# The start and the requests of steer-and-brake.yaml.
version: 1
title: With the wheel straightened, full braking ends in the obstacle
start: {aMinS: 5, aMinN: 3, aMaxN: 2, T: 0.1, R: 2, ox: 20, oy: 0, x: 0, y: 0, v: 15, dx: 1, dy: 0, k: 0.02}
choices:
  an: 0
  kn: 0
cycles: 24
panels: [x, y, v, [k, kn]]
