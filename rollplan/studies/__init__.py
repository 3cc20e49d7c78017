"""Many runs: comparisons, sweeps and benchmarks."""
