# ProxCov on the paper's data sets with p ≥ n: with its own defaults, and with an unsound
# cross-validation that comes near the published values. docs/reproduction.md reports the results.
name: proxcov_variants
seed: paper
truths: null
roc_replicates: 0
published: false
reference: proxcov
settings:
  - {n: 100, p: 100}
  - {n: 50, p: 100}
methods:
  - {name: proxcov, label: "ProxCov, defaults"}
  - name: proxcov_indefinite
    use: proxcov
    label: "ProxCov, indefinite fits scored"
    start: 0.1
    density: 0.5
    density_step: 0.02
    shuffle: false
    indefinite: true
