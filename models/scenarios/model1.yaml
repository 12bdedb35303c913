# xc and aMinS are the paper's. It gives no other values, so the rest are ours.
version: 1
title: Model 1 follows the nominal request until it must brake
start: {aMinS: 5, aMinN: 3, aMaxN: 2, T: 0.1, x: 0, v: 2, xc: 28}
choices:
  xc: 28
  an: 2 - v/5
cycles: 62
panels: [[x, xc], v, [aS, an]]
