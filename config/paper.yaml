# The simulation study of Kim & Gaynanova (arXiv:2503.09026). Other studies take from here the keys
# that they leave out. config/README.md describes them.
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
