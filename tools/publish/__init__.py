"""Write real results into the documentation: `python -m tools.publish [FILE ...]`.

Run it from the repository's root, after the studies. In README.md and docs/*.md, or in the files
named, it rewrites whatever lies between two such comments:

    <!-- BEGIN name arguments -->
    <!-- END name -->

STUDY is a folder under results/, and is `paper` if left out.

    headline STUDY              the share of published cells that agree; may stand within a line
    compact-table1 STUDY        the off-diagonal errors, with a row for each method
    table1 STUDY                likewise table2 and further_metrics
    seeds STUDY ...             the share of agreeing cells in each study
    agreement-by-method STUDY   likewise agreement-by-model
    beside-published STUDY METRIC ...   our means beside the published values
    disagreements STUDY         the cells that do not agree
    claims STUDY                likewise claim-exceptions, where a claim fails or is unclear
    rates STUDY                 the fitted slopes
    ranks STUDY                 the place and the time of every method
    means STUDY METRIC ...      in the paper's layout; likewise differences and ratios, which
                                compare each method with the study's reference
    ratio-summary STUDY METRIC ...   the geometric mean and the range of those ratios
    time-ratios STUDY           of a study with two methods, one of them the reference
    figure STUDY NAME ALT       copies figures/STUDY/NAME.png to docs/figures/ and shows it
    include PATH                the Markdown file results/PATH

A block that reads one STUDY also takes methods=a,b and models=a,b to show only those, and
reference=a. A block that cannot be written is left as it is, and the command then exits with 1.
"""
