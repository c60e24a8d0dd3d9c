# From the replicates to the statistics, tables, figures and the HTML report.

from importlib.resources import files

from splcm.report import outputs


report: "../report/workflow.rst"


PUBLISHED = files("splcm.analysis") / "published.csv"
DIAGONAL_BIAS = [
    f"{FIGURES}/diagonal_bias.{suffix}"
    for suffix in outputs.FIGURE_FORMATS
    if "diagonal_bias" in outputs.figures(STUDY)
]


rule tabulate:
    input:
        STUDY_FILES,
        PUBLISHED,
    output:
        [
            report(f"{RESULTS}/{name}.csv", category="Summaries")
            for name in outputs.statistics(STUDY)
        ],
        [
            report(f"{RESULTS}/{name}.{suffix}", category="Tables")
            for name in outputs.TABLES
            for suffix in outputs.TABLE_FORMATS
        ],
    log:
        f"{RESULTS}/logs/tabulate.log",
    conda:
        ENVIRONMENT
    params:
        python=PYTHON,
        results=lambda wildcards: RESULTS,
        code=source_hash("splcm.report.tabulate"),
    message:
        "Summarising the replicates and writing the tables"
    shell:
        "{params.python} -m splcm.report.tabulate {params.results:q} > {log:q} 2>&1"


rule illustrate:
    input:
        STUDY_FILES,
        PUBLISHED,
        outputs.templates("study"),
        DIAGONAL_BIAS,
    output:
        report(f"{RESULTS}/report.html", category="Report"),
        [
            report(f"{FIGURES}/{name}.{suffix}", f"../report/{name}.rst", category="Figures")
            for name in outputs.figures(STUDY)
            for suffix in outputs.FIGURE_FORMATS
            if name != "diagonal_bias"
        ],
    log:
        f"{RESULTS}/logs/illustrate.log",
    conda:
        ENVIRONMENT
    params:
        python=PYTHON,
        folders=lambda wildcards: [RESULTS, FIGURES],
        code=source_hash("splcm.report.illustrate"),
    message:
        "Drawing the figures and writing the report"
    shell:
        "{params.python} -m splcm.report.illustrate {params.folders:q} > {log:q} 2>&1"


if DIAGONAL_BIAS:

    rule diagonal_bias:
        input:
            rules.anchor.output,
        output:
            [
                report(path, "../report/diagonal_bias.rst", category="Figures")
                for path in DIAGONAL_BIAS
            ],
        log:
            f"{RESULTS}/logs/diagonal_bias.log",
        conda:
            ENVIRONMENT
        params:
            python=PYTHON,
            arguments=lambda wildcards: [STUDY.seed, FIGURES],
            code=source_hash("splcm.report.plots.diagonal_bias"),
        message:
            "Drawing the bias of the diagonal"
        shell:
            "{params.python} -m splcm.report.plots.diagonal_bias {params.arguments:q} > {log:q} 2>&1"


REPORT_TARGETS = [str(path) for path in rules.tabulate.output + rules.illustrate.output]
