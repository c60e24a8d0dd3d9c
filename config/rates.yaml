# The off-diagonal error against n and against p, beside the paper's rate √(s·log p / n).
# The theory needs bounded eigenvalues: Block has them. MA(1)'s condition number grows with p.
name: rates
replicates: 10
roc_replicates: 1
published: false
extras: [rates]
settings:
  - {n: 100, p: 50}
  - {n: 200, p: 50}
  - {n: 400, p: 50}
  - {n: 800, p: 50}
  - {n: 1600, p: 50}
  - {n: 400, p: 25}
  - {n: 400, p: 100}
  - {n: 400, p: 200}
models: [ma1, block]
methods: [sample, soft, splcm, splcm_oracle]
