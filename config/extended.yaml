# Today's competitors and SpLCM's options, on structures and distributions beyond the paper's.
name: extended
roc_replicates: 3
published: false
settings:
  - {n: 100, p: 50}
models:
  - hub
  - banded
  - scale_free
  - ar1
  - unequal_variances
  - {name: hub_t, use: hub, label: "Hub, t(5)", distribution: {use: t, df: 5}}
  - {name: ma1_t, use: ma1, label: "MA(1), t(5)", distribution: {use: t, df: 5}}
  - {name: ma1_skewed, use: ma1, label: "MA(1), skewed", distribution: skewed}
methods:
  - sample
  - ledoit_wolf
  - nonlinear_shrinkage
  - hard_threshold
  - scad_threshold
  - adaptive_threshold
  - soft
  - pd_l1
  - spcov
  - proxcov
  - pendual
  - splcm
  - {name: splcm_scad, use: splcm, label: SpLCM SCAD, penalty: scad}
  - {name: splcm_mcp, use: splcm, label: SpLCM MCP, penalty: mcp}
  - {name: splcm_glasso, use: splcm, label: SpLCM glasso, weights: glasso}
  - {name: splcm_diagonal, use: splcm, label: SpLCM diagonal V, weights: diagonal}
  - {name: splcm_bootstrap, use: splcm, label: SpLCM bootstrap V, weights: bootstrap}
  - splcm_refit
  - splcm_oracle
  - mle_oracle
