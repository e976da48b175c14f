"""Run all benchmarks, or the named ones. docs/benchmarks.md has their figures."""

from argparse import ArgumentParser
from functools import partial
from pathlib import Path

from experiments.bench import (
    estimation,
    gains,
    geometric,
    network,
    outputs,
    placers,
    release,
    runner,
    scaling,
    sharing,
    terrain,
)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--ottawa", type=Path, help="the ray-traced gain table, of Ottawa")
    parser.add_argument("--manhattan", type=Path, help="its buildings")
    parser.add_argument("--helsinki", type=Path, help="its buildings, for `area`")
    arguments = parser.parse_args()
    benchmarks = {
        "gains": gains.run,
        "geometric": partial(geometric.run, arguments.manhattan),
        "terrain": terrain.run,
        "optimum": placers.optimum,
        "district": placers.district,
        "set_cover": placers.set_cover,
        "backhaul": partial(placers.backhaul, arguments.ottawa),
        "channels": sharing.district,
        "airtime": partial(sharing.ottawa, arguments.ottawa),
        "crowd": sharing.large,
        "joining": partial(network.joining, arguments.manhattan),
        "limits": network.limits,
        "area": partial(network.area, arguments.helsinki),
        "outputs": partial(outputs.run, arguments.manhattan),
        "scaling": scaling.run,
        "accuracy": estimation.accuracy,
        "estimation": estimation.cost,
        "runner": runner.run,
        "release": partial(release.run, arguments.manhattan),
        "cores": release.cores,
    }
    if set(arguments.names) - set(benchmarks):
        parser.error(f"choose from {', '.join(benchmarks)}")
    for name in arguments.names or benchmarks:
        print(f"\n== {name}", flush=True)
        benchmarks[name]()


if __name__ == "__main__":
    main()
