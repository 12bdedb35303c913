# The car starts level with the follower and asks to change lane all the time.
version: 1
title: The car draws ahead of the follower and merges
start: {aMinS: 5, aMinN: 3, aMaxN: 2, T: 0.5, B: 6, d: 5, lane: 0, x: 0, v: 22, xl: 20, vl: 24, xf: 0, vf: 18}
choices: {af: 0, al: 0, an: 0, want: 1}
cycles: 8
panels: [[x, xl, xf], lane]
