# The paper's methods with the paper's conventions, and every kind of output, from a few replicates.
name: quick
extends: paper
seed: 2503
replicates: 4
truths: 2
roc_replicates: 2
settings:
  - {n: 100, p: 50}
  - {n: 200, p: 50}
metrics: [max_norm, matrix_l1, stein, inverse_error, auc]
extras: [diagonal_bias, rates, roc_paper]
