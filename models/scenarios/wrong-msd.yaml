# In the second cycle msd counts on the car rolling back, and accepts braking that is too gentle.
version: 1
title: wrong-msd is safe at every sample, and crosses xc between two of them
start: {aMinS: 5, aMinN: 3, aMaxN: 2, T: 3, x: 0, v: 9, xc: 19}
choices:
  xc: 19
  an: -2
cycles: 2
panels: [[x, xc], v]
