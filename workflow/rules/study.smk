# From the study file to one row for each fit.
#
# A job covers up to 250 replicates at one size. Its `stamp` changes exactly when it must run
# again: after a change in the study file, in code or a file that it used, or in what it wrote.


# Snakemake keeps its record of the stamps in .snakemake/. If that folder is lost, this file is
# lost with it, so every job runs again and checks the stored fits itself.
rule anchor:
    input:
        before_planning(RESULTS),
    output:
        touch(WORKSPACE / STUDY.name),
    localrule: True
    message:
        "Starting the study"


rule simulate:
    input:
        rules.anchor.output,
    output:
        DATA,
    log:
        f"{RESULTS}/logs/simulate/{{model}}/n{{n}}_p{{p}}/{{first}}.log",
    conda:
        environment
    resources:
        mem_mb=PLAN.memory_mb,
        runtime=PLAN.minutes,
    params:
        simulate=run("splcm.study.running.jobs:simulate"),
        stamp=PLAN.simulate_stamp,
    message:
        "Simulating {wildcards.model} at n={wildcards.n}, p={wildcards.p}"
    shell:
        "{params.simulate} --output {output:q} --stamp {params.stamp} > {log:q} 2>&1"


# Beside its rows, this job stores each estimate under estimates/ as soon as it has it.
rule fit:
    input:
        data=lambda wildcards: expand(DATA, model=PLAN.models(wildcards), **wildcards),
    output:
        ROWS,
    log:
        f"{RESULTS}/logs/fit/{{method}}/n{{n}}_p{{p}}/{{first}}.log",
    priority: 1  # the scoring jobs then run side by side at the end
    conda:
        environment
    threads: lambda wildcards: 1 if PLAN.is_small(wildcards) else fit_threads(wildcards)
    resources:
        mem_mb=PLAN.memory_mb,
        runtime=PLAN.minutes,
    params:
        fit=run("splcm.study.running.jobs:fit"),
        stamp=PLAN.fit_stamp,
    message:
        "Fitting {wildcards.method} at n={wildcards.n}, p={wildcards.p}"
    shell:
        "{params.fit} --input {input.data:q} --output {output:q}"
        " --stamp {params.stamp} > {log:q} 2>&1"


rule score:
    input:
        rows=lambda wildcards: expand(ROWS, method=PLAN.methods(wildcards), **wildcards),
        data=lambda wildcards: expand(DATA, model=PLAN.models(wildcards), **wildcards),
    output:
        SCORES,
    log:
        f"{RESULTS}/logs/score/n{{n}}_p{{p}}/{{first}}.log",
    conda:
        environment
    resources:
        mem_mb=PLAN.memory_mb,
        runtime=PLAN.minutes,
    params:
        score=run("splcm.study.running.jobs:score"),
        stamp=PLAN.score_stamp,
    message:
        "Scoring the estimates at n={wildcards.n}, p={wildcards.p}"
    shell:
        "{params.score} --input {input.rows:q} {input.data:q} --output {output:q}"
        " --stamp {params.stamp} > {log:q} 2>&1"


rule collect:
    input:
        scores=PLAN.scores_files(),
    output:
        FINISHED_STUDY,
    log:
        f"{RESULTS}/logs/collect.log",
    conda:
        environment
    params:
        collect=run("splcm.study.running.jobs:collect"),
        stamp=PLAN.collect_stamp,
    message:
        "Collecting the replicates"
    shell:
        "{params.collect} --input {input.scores:q} --output {output:q}"
        " --stamp {params.stamp} > {log:q} 2>&1"
