# The two analyses of real data. They may need the network, so they are a target of their own.

VOICES, EXPRESSION = f"{REAL}/{real.VOICES}", f"{REAL}/{real.EXPRESSION}"
PRECISION, FAILURES = f"{REAL}/{real.PRECISION}", f"{REAL}/{real.FAILURES}"
REAL_REPORT, REAL_COMPLETE = f"{REAL}/{real.REPORT}", f"{REAL}/{store.COMPLETE}"


# A cluster's compute nodes often have no network.
rule fetch_data:
    input:
        schedule=RUN.schedule_for(VOICES),
    output:
        VOICES,
        EXPRESSION,
    log:
        f"{REAL}/logs/fetch.log",
    retries: 0
    localrule: True
    conda:
        RUN.environment
    params:
        python=RUN.python,
    message:
        "Finding or downloading the two data sets"
    shell:
        "{params.python} -m splcm.workflow fetch_data {input.schedule:q} {output:q}"
        " > {log:q} 2>&1"


rule gene_graph:
    input:
        schedule=RUN.schedule_for(PRECISION),
        data=EXPRESSION,
    output:
        PRECISION,
    log:
        f"{REAL}/logs/graph.log",
    conda:
        RUN.environment
    params:
        python=RUN.python,
    message:
        "Estimating the genes' precision graph"
    shell:
        "{params.python} -m splcm.workflow gene_graph {input.schedule:q} {output:q}"
        " > {log:q} 2>&1"


# Beside its list of failures, this job writes each method's results under fits/.
rule collect_applications:
    input:
        schedule=RUN.schedule_for(FAILURES),
        rows=RUN.fit_outputs(REAL),
    output:
        FAILURES,
    log:
        f"{REAL}/logs/collect.log",
    localrule: True
    conda:
        RUN.environment
    params:
        python=RUN.python,
    message:
        "Collecting the applications' fits"
    shell:
        "{params.python} -m splcm.workflow collect_applications {input.schedule:q} {output:q} 2> {log:q}"


rule report_applications:
    input:
        schedule=RUN.schedule_for(REAL_REPORT),
        data=[VOICES, EXPRESSION],
        fits=[PRECISION, FAILURES],
    output:
        report(REAL_REPORT, category="Report"),
        [report(f"{REAL}/{name}", category="Tables") for name in real.TABLES],
        [
            report(f"figures/{APPLICATIONS.name}/{name}", category="Figures")
            for name in real.PICTURES
        ],
    log:
        f"{REAL}/logs/report.log",
    conda:
        RUN.environment
    params:
        python=RUN.python,
    message:
        f"Writing {REAL_REPORT}, with its tables and figures"
    shell:
        "{params.python} -m splcm.workflow report_applications {input.schedule:q} {output:q}"
        " > {log:q} 2>&1"


rule applications_verdict:
    input:
        schedule=RUN.schedule_for(REAL_COMPLETE),
        report=REAL_REPORT,
    output:
        REAL_COMPLETE,
    log:
        f"{REAL}/{store.VERDICT}",
    retries: 0
    localrule: True
    conda:
        RUN.environment
    params:
        python=RUN.python,
    message:
        "Checking for failed fits"
    shell:
        "{params.python} -m splcm.workflow applications_verdict {input.schedule:q} {output:q}"
        " > {log:q} 2>&1"


rule applications:
    input:
        rules.report_applications.output,
        REAL_COMPLETE,
    localrule: True
