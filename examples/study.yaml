# Run with: splcm run study.yaml
name: mine
replicates: 10
settings:
  - {n: 50, p: 20}
models: [ma1, hub]
methods:
  - sample
  - splcm
  - shrunk
  - {name: shrunk_more, use: shrunk, label: Shrunk 0.8, weight: 0.8}
plugins: [mine.py]
