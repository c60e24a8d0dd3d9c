# Boileau, Hejazi, van der Laan and Dudoit (2023) at n = 100. docs/papers.md reports the results.
# boileau.csv also has their values at p = 200 and 500, which need only other `settings`.
name: boileau
description: >-
  Does choosing an estimator by cross-validation do as well as the best estimator for each kind of
  truth? This repeats the simulations at n = 100 of Boileau, Hejazi, van der Laan and Dudoit (2023),
  Cross-validated loss-based covariance matrix estimator selection in high dimensions, JCGS,
  doi:10.1080/10618600.2022.2110883.
replicates: 100
truths: null
roc_replicates: 0
settings: [{n: 100, p: 30}, {n: 100, p: 50}, {n: 100, p: 100}]
plugins: [boileau.py]
models:
  - {name: model1, use: equicorrelation, label: 1 Dense, rho: 0.5, distribution: centred_normal}
  - {name: model2, use: ar1, label: 2 AR(1), rho: 0.7, distribution: centred_normal}
  - {name: model3, use: moving_average, label: 3 MA(1), covariances: [1.4, 0.7], distribution: centred_normal}
  - {name: model4, use: moving_average, label: 4 MA(2), covariances: [1, 0.6, 0.3], distribution: centred_normal}
  - {name: model5, use: random_signs, label: 5 Random, distribution: centred_normal}
  - {name: model6, use: polynomial_decay, label: 6 Decay, rho: 0.6, alpha: 0.3, distribution: centred_normal}
  - {name: model7, use: alternating_decay, label: 7 Alternating, distribution: centred_normal}
  - {name: model8, use: three_factors, label: 8 Factors, distribution: centred_normal}
methods:
  - name: cv_select
    estimators:
      sample: {}
      ledoit_wolf: {}
      nonlinear_shrinkage: {}
      hard_threshold: {lam: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]}
      scad_threshold: {lam: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]}
      adaptive_lasso_threshold: {lam: [0.1, 0.2, 0.3, 0.4, 0.5], eta: [1.1, 1.3, 1.5], diagonal: true}
      banding: {k: [1, 2, 3, 4, 5]}
      tapering: {k: [2, 4, 6, 8, 10]}
      hard_poet: {factors: [1, 2, 3, 4, 5], lam: [0.1, 0.2, 0.3]}
  - sample
  - ledoit_wolf
  - nonlinear_shrinkage
  - name: hard_threshold
    lam: [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1]
    folds: 5
  - name: scad_threshold
    lam: [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1]
    folds: 5
  - name: adaptive_lasso
    use: adaptive_lasso_threshold
    label: Adaptive lasso
    lam: [0.1, 0.2, 0.3, 0.4, 0.5]
    eta: [1.1, 1.2, 1.3, 1.4, 1.5]
    diagonal: true
    folds: 5
  - {name: banding, k: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10], folds: 5}
  - {name: tapering, k: [2, 4, 6, 8, 10], folds: 5}
  # Their POET cross-validates the number of factors, and has one hard threshold. The built-in does not.
  - name: poet
    use: cv_select
    label: POET
    citation: >-
      Fan, Liao and Mincheva (2013). Large covariance estimation by thresholding principal
      orthogonal complements. Journal of the Royal Statistical Society B 75, 603–680.
    estimators:
      hard_poet:
        factors: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
        lam: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
reference: cv_select
main_metric: frobenius
published: boileau.csv
tables: [{name: errors, metrics: [frobenius, operator], methods_in: columns}]
