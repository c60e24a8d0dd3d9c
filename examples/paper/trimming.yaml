name: trimming
seed: 7
replicates: 20
settings: [{n: 60, p: 10}]
models:
  - name: ar1
    rho: {sweep: [0.2, 0.5, 0.8]}
    distribution: {use: wild, share: {sweep: [0, 0.05, 0.1]}}
  - {name: wine, label: Wine, data: wine}
methods:
  - sample
  - ledoit_wolf
  - {name: trimmed, label: {math: 'Trimmed, $\gamma = 0.1$'}}
reference: ledoit_wolf
metrics: [largest]
tables:
  - name: main
    caption: Errors under contamination, and prediction of real data.
    metrics: [largest, held_out]
    digits: 3
    se: true
plugins: [trimming.py]
