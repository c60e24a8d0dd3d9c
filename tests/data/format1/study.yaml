name: stored
replicates: 2
roc_replicates: 1
settings: [{n: 20, p: 5}]
models: [ma1]
methods: [sample, {name: mcp, use: splcm, label: SpLCM MCP, penalty: mcp}]
