"""The paper's tables, regenerated: `python -m benchmarks.method`."""
