name: stored
replicates: 2
roc_replicates: 1
settings: [{n: 20, p: 5, replicates: 2}]
models: [ma1, {name: wine, data: wine}]
methods:
  - sample
  - {name: soft_threshold, tune: validation}
  - {name: mcp, use: splcm, label: {math: 'SpLCM MCP, $\gamma = 3$'}, penalty: mcp}
  - {name: graphical_lasso, lam: {sweep: [0.1, 0.2]}}
metrics: [stein]
tables: [{name: main, metrics: [stein], digits: 3, se: true}]
validation: 10
main_metric: operator
description: A study as format 4 stores it.
