"""What is doubtful in a table that could be fitted: a clear reading is taken, any other refused."""
