"""The linear algebra that makes a solve fast: Z kept as factors, its products, and Cholesky."""
