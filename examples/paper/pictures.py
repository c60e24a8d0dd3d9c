import seaborn as sns

import splcm


@splcm.figure
def worst_cases(results):
    return sns.displot(results.replicates, x="largest", hue="method", kind="ecdf", height=3).figure
