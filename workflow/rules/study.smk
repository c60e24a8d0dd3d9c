# From the study file to one row for each fit.

DATA = f"{RESULTS}/{store.DATA}"
FINISHED_STUDY = [f"{RESULTS}/{name}" for name in store.FINISHED_STUDY]


rule simulate:
    input:
        schedule=RUN.schedule_for(DATA),
    output:
        DATA,
    log:
        f"{RESULTS}/logs/simulate/{{model}}/n{{n}}_p{{p}}/{{first}}.log",
    conda:
        RUN.environment
    resources:
        mem_mb=RUN.memory_mb,
        runtime=RUN.minutes,
    params:
        python=RUN.python,
    message:
        "Simulating {wildcards.model} at n={wildcards.n}, p={wildcards.p}"
    shell:
        "{params.python} -m splcm.workflow simulate {input.schedule:q} {output:q} > {log:q} 2>&1"


rule collect:
    input:
        schedule=RUN.schedule_for(FINISHED_STUDY[0]),
        rows=RUN.fit_outputs(RESULTS),
    output:
        FINISHED_STUDY,
    log:
        f"{RESULTS}/logs/collect.log",
    localrule: True
    conda:
        RUN.environment
    params:
        python=RUN.python,
    message:
        "Collecting the replicates"
    shell:
        "{params.python} -m splcm.workflow collect {input.schedule:q} {output:q} 2> {log:q}"
