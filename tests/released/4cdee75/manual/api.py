import rstgam
from rstgam import plots
from rstgam.studies import horseshoe

table = horseshoe.simulate(seed=0, locations=500, outliers=10)  # synthetic counts
columns = {"count": "count", "location": "location", "time": "time", "coords": ("x", "y")}
fit = rstgam.fit(table, **columns, smooth=["x1", "x2"], linear=["x3", "x4"])
print(fit.summary())
print(fit.hotspots(fdr=0.05))
plots.curves(fit).savefig("curves.png")
fit.save("horseshoe.rstgam")
expected = rstgam.load("horseshoe.rstgam").predict(table)

model = rstgam.Model(table, **columns, smooth=["x1", "x2", "x3", "x4"], family="poisson")
fits = [model.solve(roughness=1, sparsity=value) for value in (5, 10, 20)]
print(min(fits, key=rstgam.bic).sparsity)
