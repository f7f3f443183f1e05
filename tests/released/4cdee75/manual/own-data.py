import rstgam
from rstgam import io, plots

table = io.read_counts("sids.csv", count="deaths", location="county", time="period", end=1974)
print(*table.attrs["record"], sep="\n")
fit = rstgam.fit(
    table, count="deaths", location="county", coords=("lon", "lat"), lonlat=True, exposure="births"
)
print(fit.hotspots(fdr=0.05))

areas = io.read_areas("sids_counties.geojson", "county", like=table["county"])
placed = table.join(io.centroids(areas), on="county", how="inner")
region = io.read_boundary("sids_counties.geojson")  # for fit(..., mesh=region)
plots.surface(fit, areas=areas).savefig("surface.png")
