"""Time the products and the command against satpy's own reading and against the first release, and print the ratios.

DISK holds the thermal ABI L1b files of a 5424 x 5424 scan, and MESOSCALE those of a 500 x 500 one. Other inputs are
made from them. Everything runs in new processes, on two threads. It needs Linux.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.bench import RELEASE, Bench
from benchmarks.parts import PARTS


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="parts:\n" + "\n".join(f"  {name:<12}{part.__doc__}" for name, part in PARTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    for name in ("disk", "mesoscale", "nwp"):
        parser.add_argument(name, type=Path, metavar=name.upper())
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS), metavar="PART", help="default: all")
    parser.add_argument("--solar", type=Path, metavar="DIR", help="the solar bands of the mesoscale scan")
    parser.add_argument("--release", type=Path, metavar="DIR", help=f"a checkout of {RELEASE} (default: made by git)")
    parser.add_argument("--work", type=Path, metavar="DIR", help="keep the inputs that are made here, for later runs")
    parser.add_argument("--runs", type=int, default=3, help="of each timing, of which the least counts (default: 3)")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        work = args.work or Path(folder)
        bench = Bench(args.disk, args.mesoscale, args.nwp, args.solar, args.release, work, args.runs)
        bench.run(bench.mesoscale)  # compiles
        for name in args.parts:
            PARTS[name](bench)


if __name__ == "__main__":
    main()
