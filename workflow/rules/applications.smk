# The two analyses of real data. They may need the network, so they are a target of their own.

from splcm.applications import plan as real
from splcm.report import outputs

try:
    APPLICATIONS = real.ApplicationsPlan(STUDY)
except StudyError as error:
    sys.exit(f"Error: {error}")


rule fetch_data:
    output:
        real.VOICES,
        real.EXPRESSION,
    log:
        f"{real.RESULTS}/logs/fetch.log",
    localrule: True  # a cluster's compute nodes often have no network
    retries: 0
    params:
        python=PYTHON,
        job=APPLICATIONS.fetch_job,
    message:
        "Finding or downloading the two data sets"
    shell:
        "{params.python} -m splcm.applications.jobs.fetch {params.job:q} > {log:q} 2>&1"


rule classify_voices:
    input:
        real.VOICES,
    output:
        real.CLASSIFIED,
    log:
        f"{real.RESULTS}/logs/classify/{{method}}.log",
    threads: fit_threads
    resources:
        mem_mb=real.memory_mb,
        runtime=real.minutes,
    params:
        python=PYTHON,
        job=APPLICATIONS.classify_job,
    message:
        "Classifying the voice recordings with {wildcards.method}"
    shell:
        "{params.python} -m splcm.applications.jobs.classify {params.job:q} {threads} > {log:q} 2>&1"


rule correlate_genes:
    input:
        real.EXPRESSION,
    output:
        real.GENE_FIT,
    log:
        f"{real.RESULTS}/logs/correlate/{{method}}.log",
    resources:
        mem_mb=real.memory_mb,
        runtime=real.minutes,
    params:
        python=PYTHON,
        job=APPLICATIONS.correlate_job,
    message:
        "Estimating the genes' correlations with {wildcards.method}"
    shell:
        "{params.python} -m splcm.applications.jobs.correlate {params.job:q} > {log:q} 2>&1"


rule gene_graph:
    input:
        real.EXPRESSION,
    output:
        real.PRECISION,
    log:
        f"{real.RESULTS}/logs/graph.log",
    params:
        python=PYTHON,
        job=APPLICATIONS.graph_job,
    message:
        "Estimating the genes' precision graph"
    shell:
        "{params.python} -m splcm.applications.jobs.graph {params.job:q} > {log:q} 2>&1"


rule report_applications:
    input:
        real.VOICES,
        real.EXPRESSION,
        real.PRECISION,
        APPLICATIONS.classified,
        APPLICATIONS.gene_fits,
        outputs.templates("applications"),
    output:
        report(real.REPORT, category="Report"),
        [report(path, category="Tables") for path in real.TABLES],
        [report(path, category="Figures") for path in real.PICTURES],
    log:
        f"{real.RESULTS}/logs/report.log",
    params:
        python=PYTHON,
        job=APPLICATIONS.report_job,
    message:
        f"Writing {real.REPORT}, with its tables and figures"
    shell:
        "{params.python} -m splcm.applications.jobs.report {params.job:q} > {log:q} 2>&1"


rule applications:
    input:
        rules.report_applications.output,
    localrule: True
