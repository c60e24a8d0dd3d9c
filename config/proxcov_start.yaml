# How the first weight of ProxCov's distance penalty decides its fit when p = n, and what
# maximising the likelihood on its pairs changes. docs/reproduction.md reports the results.
name: proxcov_start
replicates: 10
roc_replicates: 0
published: false
settings:
  - {n: 100, p: 100}
methods:
  - {name: proxcov_low, use: proxcov, label: "ProxCov, start 0.1", start: 0.1}
  - proxcov
  - {name: proxcov_refit, use: proxcov, label: "ProxCov, refitted", refit: true}
  - splcm
