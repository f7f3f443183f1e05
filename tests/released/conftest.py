collect_ignore = ["fd3b8a8", "4cdee75"]  # or nbval would run those notebooks at their default sizes
