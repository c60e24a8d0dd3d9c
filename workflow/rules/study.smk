# From the study file to one row for each fit.


# Snakemake keeps its record of each job's parameters in .snakemake/. If that folder is lost, this
# file goes with it, and every job runs again and checks the stored fits itself.
rule anchor:
    output:
        touch(f".snakemake/splcm/{STUDY.name}"),
    localrule: True
    message:
        "Starting the study"


rule simulate:
    input:
        rules.anchor.output,
    output:
        f"{RESULTS}/{layout.DATA}",
    log:
        f"{RESULTS}/logs/simulate/{{model}}/n{{n}}_p{{p}}/{{first}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=PLAN.memory_mb,
        runtime=PLAN.simulate_minutes,
    params:
        python=PYTHON,
        job=PLAN.simulate_job,
    message:
        "Simulating {wildcards.model} at n={wildcards.n}, p={wildcards.p}"
    shell:
        "{params.python} -m splcm.study.jobs.simulate {params.job:q} > {log:q} 2>&1"


rule fit:
    input:
        PLAN.data_files,
    output:
        f"{RESULTS}/{layout.ROWS}",
    log:
        f"{RESULTS}/logs/fit/{{method}}/n{{n}}_p{{p}}/{{first}}.log",
    conda:
        ENVIRONMENT
    threads: fit_threads
    resources:
        mem_mb=PLAN.memory_mb,
        runtime=PLAN.fit_minutes,
    params:
        python=PYTHON,
        job=PLAN.fit_job,
    message:
        "Fitting {wildcards.method} at n={wildcards.n}, p={wildcards.p}"
    shell:
        "{params.python} -m splcm.study.jobs.fit {params.job:q} {threads} > {log:q} 2>&1"


rule collect:
    input:
        PLAN.rows_files,
    output:
        STUDY_FILES,
    log:
        f"{RESULTS}/logs/collect.log",
    conda:
        ENVIRONMENT
    params:
        python=PYTHON,
        job=PLAN.collect_job,
    message:
        "Collecting the replicates"
    shell:
        "{params.python} -m splcm.study.jobs.collect {params.job:q} > {log:q} 2>&1"
