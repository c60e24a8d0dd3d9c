name: boileau_splcm
extends: boileau
methods: [splcm, stacked]
