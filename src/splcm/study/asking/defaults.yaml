# The keys that a study leaves out. Study files rely on these values, so they never change.
name: paper
seed: 2503
replicates: 20
truths: 10
settings:
  - {n: 100, p: 50}
  - {n: 100, p: 100}
  - {n: 50, p: 100}
models: [ma1, random, hub]
methods: [sample, soft, spcov, proxcov, pendual, splcm, splcm_oracle]
metrics: []
tables: []
figures: []
plugins: []
timeout: 3600
roc_replicates: 5
reference: splcm
published: true
extras: [diagonal_bias]
applications:
  methods: [soft, spcov, proxcov, splcm]
  partitions: {recording: 100, person: 50}
  data: null
