# In the second cycle msd counts on the car rolling back, and accepts braking that is too gentle.
version: 1
title: wrong-msd is safe at every sample, and crosses xc between two of them
start: {aMinS: 5, aMinN: 3, aMaxN: 2, T: 2, x: 0, v: 6, xc: 9.75}
choices:
  xc: 9.75
  an: -2
cycles: 2
panels: [[x, xc], v, [aS, an]]
