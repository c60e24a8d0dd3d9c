# splcm_refit beside SpLCM and its oracle: on the paper's models and on four others.
# docs/variants.md reports the results.
name: refit
published: false
roc_replicates: 0
models:
  - ma1
  - random
  - hub
  - banded
  - block
  - scale_free
  - {name: hub_t, use: hub, label: "Hub, t(5)", distribution: {use: t, df: 5}}
methods: [splcm, splcm_refit, splcm_oracle]
applications: # for `snakemake applications --configfile config/refit.yaml`
  methods:
    - sample
    - soft
    - spcov
    - proxcov
    - {name: proxcov_plain, use: proxcov, label: ProxCov as published, refit: false, ridge: 0.001}
    - splcm
    - splcm_refit
