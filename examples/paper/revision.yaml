extends: trimming.yaml
tables:
  - {name: cost, metrics: [seconds, tuning.lam], statistic: median}
figures:
  - {name: by_n, kind: line, x: n, metric: largest, models: [ar1]}
  - {name: worst_cases, models: [ar1], caption: The share of the fits below each largest error.}
plugins: [pictures.py]
methods:
  - {name: soft, settings: [{n: 60, p: 10}]}
settings:
  - {n: 30, p: 10, replicates: 40}
  - {n: 60, p: 10}
  - {n: 240, p: 10, replicates: 10}
