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
    wildcard_constraints:
        method=any_of(method.id for method in STUDY.methods if not method.conda),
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


if any(method.conda for method in STUDY.methods):
    ENVIRONMENT_FILES = {method.id: method.conda for method in STUDY.methods if method.conda}
    # Snakemake clears PYTHONPATH for the environment's sake. Our own processes still need it.
    SEARCH_PATH = shlex.quote(f"PYTHONPATH={os.environ.get('PYTHONPATH', '')}")

    use rule fit as fit_in_conda with:
        wildcard_constraints:
            method=any_of(ENVIRONMENT_FILES),
        params:
            python=f"env SPLCM_IN_CONDA=1 {SEARCH_PATH} {PYTHON}",
            job=PLAN.fit_job,
        conda:
            lambda wildcards: str(Path(ENVIRONMENT_FILES[wildcards.method]).resolve())


rule score:
    input:
        PLAN.rows_files,
        PLAN.data_files,
    output:
        f"{RESULTS}/{layout.SCORES}",
    log:
        f"{RESULTS}/logs/score/n{{n}}_p{{p}}/{{first}}.log",
    resources:
        mem_mb=PLAN.memory_mb,
        runtime=PLAN.score_minutes,
    params:
        python=PYTHON,
        job=PLAN.score_job,
    message:
        "Scoring the estimates at n={wildcards.n}, p={wildcards.p}"
    shell:
        "{params.python} -m splcm.study.jobs.score {params.job:q} > {log:q} 2>&1"


rule collect:
    input:
        PLAN.scores_files,
    output:
        STUDY_FILES,
    log:
        f"{RESULTS}/logs/collect.log",
    params:
        python=PYTHON,
        job=lambda wildcards: to_argument(collect.Job.of(STUDY)),
        code=source_hash("study/storing", "study/jobs/collect.py"),
    message:
        "Collecting the replicates"
    shell:
        "{params.python} -m splcm.study.jobs.collect {params.job:q} > {log:q} 2>&1"
