"""A prognostic score fitted from baseline covariates, and frozen as plain data."""
