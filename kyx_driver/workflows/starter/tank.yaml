# A run for `kyx-run simulate tank`.
version: 1
title: The tank fills until no request fits any more
start: {capacity: 100, maxFlow: 8, T: 1, level: 20}
choices:
  request: {random: [0, maxFlow]}
cycles: 30
