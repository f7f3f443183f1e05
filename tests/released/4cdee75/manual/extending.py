from functools import partial

from rstgam.studies import compare, horseshoe, summarise

scenarios = {"short window": partial(horseshoe.simulate, locations=1000, times=2)}
methods = {
    "paper": horseshoe.fit,
    "cubic": partial(horseshoe.fit, degree=3, tuning="auto"),
}
scores = compare(scenarios, methods, replicates=2)
print(summarise(scores)[["method", "mise_beta", "mise_beta_se", "fnr"]])
