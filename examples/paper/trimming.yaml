name: trimming
description: Does trimming help when some rows are wild?
seed: 7
replicates: 20
settings: [{n: 30, p: 10}, {n: 60, p: 10}]
models:
  - name: ar1
    rho: {sweep: [0.3, 0.6]}
    distribution: {use: wild, share: {sweep: [0, 0.05, 0.1]}}
  - {name: wine, label: Wine, data: wine, settings: [{n: 60, p: 10}]}
methods:
  - sample
  - ledoit_wolf
  - name: trimmed
    label: {math: 'Trimmed, $\gamma = 0.1$'}
    lam: [0.8, 0.6, 0.4, 0.3, 0.2, 0.1, 0.05, 0]
reference: ledoit_wolf
metrics: [largest]
tables:
  - name: main
    caption: Errors under contamination, and prediction of real data.
    metrics: [largest, held_out]
    digits: 3
    se: true
figures:
  - {name: spectrum, kind: eigenvalues, models: [ar1]}
plugins: [trimming.py]
