# Failed fits fail the run only here, after every table and figure is built.


rule verdict:
    input:
        STUDY_FILES,
        REPORT_TARGETS,
    output:
        touch(f"{RESULTS}/.complete"),
    log:
        VERDICT,
    localrule: True
    retries: 0
    params:
        python=PYTHON,
        job=lambda wildcards: to_argument(verdict.Job(RESULTS, FIGURES)),
    message:
        "Checking for failed fits"
    shell:
        "{params.python} -m splcm.study.jobs.verdict {params.job:q} > {log:q} 2>&1"


onstart:
    fit_jobs = [job for job in workflow.dag.needrun_jobs() if job.name in ("fit", "fit_in_conda")]
    progress.RUN.start(STUDY, RESULTS, sum(PLAN.fits_in(job.wildcards) for job in fit_jobs))


onsuccess:
    show_verdict()


onerror:
    show_verdict()
