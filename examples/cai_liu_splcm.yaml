name: cai_liu_splcm
extends: cai_liu
methods: [splcm, stacked]
