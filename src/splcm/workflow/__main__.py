"""A rule starts its job as `python -m splcm.workflow JOB SCHEDULE OUTPUT ...`."""

import sys

from splcm.study.running.job import main

# The functions are named and not imported, so that each job loads only what it needs.
JOBS = {
    "simulate": "splcm.study.running.jobs:simulate",
    "fit": "splcm.study.running.jobs:fit",
    "collect": "splcm.study.running.jobs:collect",
    "tabulate": "splcm.workflow.reporting:tabulate",
    "illustrate": "splcm.workflow.reporting:illustrate",
    "verdict": "splcm.study.running.verdict:verdict",
    "fetch_data": "splcm.applications.jobs:fetch",
    "gene_graph": "splcm.applications.jobs:graph",
    "collect_applications": "splcm.applications.jobs:collect",
    "report_applications": "splcm.applications.report:write_report",
    "applications_verdict": "splcm.applications.jobs:verdict",
}

if __name__ == "__main__":
    name, schedule, first_output, *_ = sys.argv[1:]
    main(JOBS[name], schedule, first_output)
