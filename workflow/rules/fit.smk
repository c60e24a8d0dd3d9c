# The fits of a study, or of the applications.
#
# The fits that are due are cut into jobs by their cost, and by --cores or --jobs. A job is named
# after its first method, stores each estimate as soon as it has it, and scores it. Its output has
# its rows.


rule fit:
    input:
        schedule=RUN.schedule_for(FIT_OUTPUT),
        data=RUN.fit_inputs,
    output:
        temp(FIT_OUTPUT),
    log:
        "results/{folder}/logs/fit/{method}/{number}.log",
    conda:
        RUN.environment
    resources:
        mem_mb=RUN.memory_mb,
        runtime=RUN.minutes,
    params:
        python=RUN.python,
        description=RUN.fit_description,
    message:
        "{params.description}"
    shell:
        "{params.python} -m splcm.workflow fit {input.schedule:q} {output:q} > {log:q} 2>&1"
