usage:
  mandatory-flags:
    desc: Install the splcm package beside Snakemake first. Every job runs in that environment.
    flags: --cores all
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
