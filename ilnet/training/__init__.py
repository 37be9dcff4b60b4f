"""Lightning modules, and the runs, sweeps and cross-validation that drive them."""
