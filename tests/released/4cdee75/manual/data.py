from rstgam.studies import england, us

data = us.load()
table = data.window("peak")  # or "early", "stabilization", or a first date; days=7
fit = us.fit_window(table, data.mesh)  # the paper's model

variants = england.load(allow_stand_in=True)
