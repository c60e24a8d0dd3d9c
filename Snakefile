import gc

# Python would spend a third of a second at exit on searching Snakemake's own objects for garbage.
# Plug-ins are loaded after this line, so their objects are still cleaned up.
gc.freeze()


include: "workflow/Snakefile"


# An included file cannot set the default target.
workflow.default_target = "all"
