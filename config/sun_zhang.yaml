# Table 1 of Sun and Zhang (2013), up to p = 150. docs/papers.md reports the results.
name: sun_zhang
target: precision
validation: 100
replicates: 100
truths: null
roc_replicates: 0
settings: [{n: 100, p: 30}, {n: 100, p: 60}, {n: 100, p: 90}, {n: 100, p: 150}]
plugins: [sun_zhang.py]
models: [model1, model2, model3]
methods:
  - scaled_lasso
  - {name: graphical_lasso, tune: validation, penalize_diagonal: true, scale_penalty: false}
  - {name: clime, tune: validation}
reference: scaled_lasso
metrics: [matrix_l1]
main_metric: operator
published: sun_zhang.csv
tables: [{name: main, metrics: [operator, matrix_l1, frobenius], methods_in: columns}]
