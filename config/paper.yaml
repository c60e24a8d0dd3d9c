# The simulation study of Kim & Gaynanova (arXiv:2503.09026), on the paper's own data sets.
# config/README.md describes the keys.
name: paper
seed: paper
replicates: 20
truths: null # a new true matrix for every replicate
settings:
  - {n: 100, p: 50}
  - {n: 100, p: 100}
  - {n: 50, p: 100}
models: [ma1, random, hub]
methods: [sample, soft, spcov, proxcov, pendual, splcm, splcm_oracle]
plugins: []
timeout: 3600
roc_replicates: 5
reference: splcm
published: true
extras: [diagonal_bias]
applications: # for the target of that name; docs/applications.md describes it
  methods: [soft, spcov, proxcov, splcm]
  partitions: {recording: 100, person: 50}
  data: null
