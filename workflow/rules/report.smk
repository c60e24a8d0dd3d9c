# From the replicates to the statistics, tables, figures and the HTML report.

HEADLINE, REPORT = f"{RESULTS}/{store.HEADLINE}", f"{RESULTS}/{store.REPORT}"
COMPLETE = f"{RESULTS}/{store.COMPLETE}"


report: "../report/workflow.rst"


# This job prints the main table, so it runs where the user is.
rule tabulate:
    input:
        schedule=RUN.schedule_for(HEADLINE),
        study=FINISHED_STUDY,
    output:
        HEADLINE,
        [
            report(f"{RESULTS}/{name}", category="Tables")
            for name in outputs.table_files(STUDY)
            if name != store.HEADLINE
        ],
    log:
        f"{RESULTS}/logs/tabulate.log",
    localrule: True
    conda:
        RUN.environment
    params:
        python=RUN.python,
    message:
        "Summarising the replicates and writing the tables"
    shell:
        "{params.python} -m splcm.workflow tabulate {input.schedule:q} {output:q} 2> {log:q}"


rule illustrate:
    input:
        schedule=RUN.schedule_for(REPORT),
        study=FINISHED_STUDY,
        tables_first=HEADLINE,
    output:
        report(REPORT, category="Report"),
        [report(f"{FIGURES}/{name}", category="Figures") for name in outputs.figure_files(STUDY)],
    log:
        f"{RESULTS}/logs/illustrate.log",
    conda:
        RUN.environment
    threads: 4
    params:
        python=RUN.python,
    message:
        "Drawing the figures and writing the report"
    shell:
        "{params.python} -m splcm.workflow illustrate {input.schedule:q} {output:q}"
        " > {log:q} 2>&1"


# Failed fits fail the run only here, after every table and figure is built.
rule verdict:
    input:
        schedule=RUN.schedule_for(COMPLETE),
        report=REPORT,
    output:
        COMPLETE,
    log:
        f"{RESULTS}/{store.VERDICT}",
    retries: 0
    localrule: True
    conda:
        RUN.environment
    params:
        python=RUN.python,
    message:
        "Checking for failed fits"
    shell:
        "{params.python} -m splcm.workflow verdict {input.schedule:q} {output:q} > {log:q} 2>&1"


STUDY_TARGETS = [
    str(path)
    for each in (rules.collect, rules.tabulate, rules.illustrate, rules.verdict)
    for path in each.output
]
