# Every method that is no oracle, on sparse truths, heavy tails, a factor model and real tables.
name: leaderboard
seed: 1
replicates: 10
roc_replicates: 0
published: false
reference: splcm_cv
settings:
  - {n: 100, p: 50}
models:
  - ma1
  - random
  - hub
  - {name: hub_t, use: hub, label: "Hub, t(5)", distribution: {use: t, df: 5}}
  - factor
  - {name: genes, label: Genes, data: gene_expression, settings: [{n: 48, p: 45}]}
  - {name: digits, label: Digits, data: digits, settings: [{n: 48, p: 45}]}
  - {name: cancer, label: Breast cancer, data: breast_cancer, settings: [{n: 60, p: 22}]}
  - {name: parkinsons, label: "Parkinson's", data: parkinsons, settings: [{n: 60, p: 22}]}
  - {name: wine, label: Wine, data: wine, settings: [{n: 50, p: 10}]}
  - {name: diabetes, label: Diabetes, data: diabetes, settings: [{n: 50, p: 10}]}
# The parameters are the defaults that the classes and `splcm fit` use.
methods:
  - stacked
  - splcm_cv
  - {name: splcm_cv_robust, use: splcm_cv, label: SpLCM-CV robust, robust: true}
  - {name: splcm, eps: 0.001}
  - {name: splcm_refit, eps: 0.001}
  - {name: splcm_refit_robust, use: splcm_refit, label: SpLCM-refit robust, eps: 0.001, robust: true}
  - graphical_lasso
  - clime
  - scaled_lasso
  - ledoit_wolf
  - nonlinear_shrinkage
  - poet
  - {name: adaptive_threshold, rule: adaptive_lasso}
  - hard_threshold
  - soft_threshold
  - adaptive_lasso_threshold
  - banding
  - tapering
  - cholesky_banding
  - novelist
  - kendall
  - tyler
  - cv_select
  - pair_tests
  - scad_threshold
  - soft
  - pd_l1
  - {name: spcov, ridge: 0.02}
  - {name: proxcov, density: 1.0, ridge: 0.02, refit: true}
  - pendual
  - sample
tables:
  - name: simulated
    metrics: [frobenius, kl]
    models: [ma1, random, hub, hub_t, factor]
    se: true
  - name: real
    metrics: [held_out]
    models: [genes, digits, cancer, parkinsons, wine, diabetes]
    se: true
