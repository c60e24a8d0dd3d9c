name: draft
seed: 7
replicates: 3
settings: [{n: 60, p: 10}]
models: [{name: ar1, rho: 0.6, distribution: wild}]
methods: [ledoit_wolf, trimmed]
plugins: [trimming.py]
