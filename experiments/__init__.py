"""What is no sweep: illustrations, benchmarks and studies on real data. Run with `python -m`."""

from pathlib import Path

CONFIGS = Path(__file__).parents[1] / "configs"
RESULTS = Path(__file__).parents[1] / "results"
