# How ProxCov's fit at p = n depends on what the paper leaves open: the first weight of its distance
# penalty, and the loss of its cross-validation. docs/reproduction.md reports the results.
name: proxcov_variants
replicates: 10
roc_replicates: 0
published: false
settings:
  - {n: 100, p: 100}
methods:
  - proxcov
  - {name: proxcov_low, use: proxcov, label: "ProxCov, start 0.1", start: 0.1}
  - {name: proxcov_frobenius, use: proxcov, label: "ProxCov, Frobenius loss", loss: frobenius}
  - {name: proxcov_refit, use: proxcov, label: "ProxCov, refitted", refit: true}
  - splcm
