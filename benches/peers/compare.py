"""Times identical work in macrobayes and in other programs, on one thread, and prints the ratios."""

import argparse
import json
import sys

import bvar_peer
import dynare_peer
import hamilton_peer
import mcmcpack_peer
import particle_peer
import python_peer
import statsmodels_peer
import stochvol_peer
import sweep_peer
import tsecon_peer
from harness import Unavailable

CASES = statsmodels_peer.CASES | dynare_peer.CASES | tsecon_peer.CASES | mcmcpack_peer.CASES
CASES |= sweep_peer.CASES
CASES |= stochvol_peer.CASES
CASES |= hamilton_peer.CASES
CASES |= particle_peer.CASES
CASES |= bvar_peer.CASES
CASES |= python_peer.CASES


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/peers/run", description=__doc__)
    parser.add_argument("--json", action="store_true", help='print {"case": {"ratio": peer time / our time}}')
    parser.add_argument("--only", default="", metavar="TEXT", help="run the cases whose name holds TEXT")
    arguments = parser.parse_args()
    names = [name for name in CASES if arguments.only in name]
    if not names:
        parser.error(f"no case holds {arguments.only!r}; there are {', '.join(CASES)}")

    table = sys.stderr if arguments.json else sys.stdout
    results: dict[str, dict[str, float | str]] = {}
    for name in names:
        try:
            result = CASES[name]()
        except Unavailable as reason:
            print(f"{name} is skipped: {reason}", file=sys.stderr)
            continue
        if not results:
            print(f"{'case':<28}{'ours, µs':>11}{'peer, µs':>11}{'ratio':>8}  peer", file=table)
        ours, theirs, ratio = 1e6 * result.ours, 1e6 * result.theirs, result.theirs / result.ours
        print(f"{name:<28}{ours:>11.1f}{theirs:>11.1f}{ratio:>8.1f}  {result.peer}", file=table, flush=True)
        results[name] = {"ratio": ratio, "ours_us": ours, "peer_us": theirs, "peer": result.peer}
    if arguments.json:
        print(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
