# From the replicates to the statistics, tables, figures and the HTML report.


report: "../report/workflow.rst"


rule tabulate:
    input:
        FINISHED_STUDY,
    output:
        f"{RESULTS}/{store.HEADLINE}",
        [
            report(f"{RESULTS}/{name}.csv", category="Summaries")
            for name in outputs.statistics(STUDY)
        ],
        [
            report(f"{RESULTS}/{name}.{suffix}", category="Tables")
            for name in outputs.tables(STUDY)
            for suffix in outputs.TABLE_FORMATS
        ],
    log:
        f"{RESULTS}/logs/tabulate.log",
    conda:
        environment
    params:
        tabulate=run("splcm.report.build:tabulate_job"),
        stamp=lambda wildcards: PLAN.report_stamp(store.HEADLINE),
    message:
        "Summarising the replicates and writing the tables"
    shell:
        "{params.tabulate} --input {input:q} --output {output:q}"
        " --stamp {params.stamp} > {log:q} 2>&1"


rule illustrate:
    input:
        FINISHED_STUDY,
    output:
        report(f"{RESULTS}/report.html", category="Report"),
        [
            report(
                f"{FIGURES}/{name}.{suffix}",
                category="Figures",
                labels={"File": f"{name}.{suffix}", "Shows": outputs.caption(name)},
            )
            for name in outputs.figures(STUDY)
            for suffix in outputs.FIGURE_FORMATS
        ],
    log:
        f"{RESULTS}/logs/illustrate.log",
    conda:
        environment
    threads: 2
    params:
        illustrate=run("splcm.report.build:illustrate_job"),
        stamp=lambda wildcards: PLAN.report_stamp("report.html"),
    message:
        "Drawing the figures and writing the report"
    shell:
        "{params.illustrate} --input {input:q} --output {output:q}"
        " --stamp {params.stamp} > {log:q} 2>&1"


# Failed fits fail the run only here, after every table and figure is built.
rule verdict:
    input:
        replicates=f"{RESULTS}/replicates.csv",
        headline=f"{RESULTS}/{store.HEADLINE}",
        report=f"{RESULTS}/report.html",
    output:
        f"{RESULTS}/.complete",
    log:
        f"{RESULTS}/{store.VERDICT}",
    retries: 0
    localrule: True
    conda:
        environment
    params:
        verdict=run("splcm.study.running.jobs:verdict"),
    message:
        "Checking for failed fits"
    shell:
        "{params.verdict} --input {input.replicates:q} {input.headline:q} --output {output:q}"
        " > {log:q} 2>&1"


STUDY_TARGETS = [
    str(path)
    for each in (rules.anchor, rules.collect, rules.tabulate, rules.illustrate, rules.verdict)
    for path in each.output
]
