collect_ignore = ["cdaf198"]  # or nbval would run those notebooks at their default sizes
