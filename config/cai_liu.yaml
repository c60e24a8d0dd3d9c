# Model 1 in Tables 1 and 3 of Cai and Liu (2011). docs/papers.md reports the results.
name: cai_liu
description: >-
  Does a threshold for each pair beat one threshold for all pairs? This repeats Model 1 of Cai and
  Liu (2011), Adaptive thresholding for sparse covariance matrix estimation, JASA 106, 672–684.
replicates: 200
settings: [{n: 100, p: 30}, {n: 100, p: 100}, {n: 100, p: 200}]
plugins: [cai_liu.py]
models: [{name: model1, distribution: centred_normal}]
methods:
  - {name: universal_lasso, use: adaptive_lasso_threshold, label: Universal lasso, eta: 4, folds: 5}
  - {name: adaptive_lasso_cv, use: adaptive_threshold, label: Adaptive lasso, rule: adaptive_lasso, folds: 5}
  - {name: adaptive_lasso_2, use: adaptive_threshold, label: "Adaptive lasso, δ = 2", rule: adaptive_lasso, delta: 2}
  - {name: universal_hard, use: hard_threshold, label: Universal hard, folds: 5}
  - {name: adaptive_hard_cv, use: adaptive_threshold, label: Adaptive hard, rule: hard, folds: 5}
  - {name: adaptive_hard_2, use: adaptive_threshold, label: "Adaptive hard, δ = 2", rule: hard, delta: 2}
reference: adaptive_lasso_cv
metrics: [matrix_l1]
main_metric: operator
published: cai_liu.csv
tables:
  - {name: errors, metrics: [operator, matrix_l1, frobenius], methods_in: columns, se: true}
  - {name: support, metrics: [tpr, fpr], methods_in: columns}
