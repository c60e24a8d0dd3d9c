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
    conda:
        ENVIRONMENT
    params:
        python=PYTHON,
        job=PLAN.verdict_job,
    message:
        "Checking for failed fits"
    shell:
        "{params.python} -m splcm.study.jobs.verdict {params.job:q} > {log:q} 2>&1"


onstart:
    Path(VERDICT).unlink(missing_ok=True)


onsuccess:
    show_verdict()


onerror:
    show_verdict()
