"""Times one sheet simulation on one core, beside finitewave and fenicsx-beat on the same grid and step.

The peers cost the same at every step, so they run for 10 to 20 ms and are scaled to 400. They are installed
on first use into runs/peers.
"""

import argparse
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

import numpy as np

from ecglocate_hifi.monodomain.tuned.stepper import Shortcuts
from ecglocate_hifi.runs.tissue_run import Simulator
from ecglocate_hifi.scenarios.settings import load_scenario
from ecglocate_training.evaluation.markdown import markdown

HERE = Path(__file__).resolve().parent
INSTALLED = HERE.parent / "runs" / "peers"
# What each needs, as pip commands. fenicsx-beat's own list asks for a dolfinx that is not the wheel's.
PEERS = {
    "finitewave 0.9.3": ("with_finitewave", [["finitewave==0.9.3"]]),
    "fenicsx-beat 0.7.2": (
        "with_fenicsx_beat",
        [["gotranx", "pint", "rich"], ["--no-deps", "fenicsx-beat==0.7.2"]],
    ),
}


def peer_seconds(script, installs):
    folder = INSTALLED / script
    if not (folder / "installed").exists():
        for words in installs:
            pip = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", sys.executable]
            if subprocess.run([*pip, "--target", folder, *words], check=False).returncode:
                sys.exit(f"Could not install {words[-1]} into {folder}. --no-peers runs without it.")
        (folder / "installed").touch()
    environment = os.environ | {"PYTHONPATH": str(folder)}
    output = subprocess.check_output([sys.executable, HERE / "peers" / f"{script}.py"], env=environment)
    return 400 * float(output.split()[-1])


def own_seconds(name, site, shortcuts=None):
    simulator, timings = Simulator(load_scenario(name), shortcuts=shortcuts), []
    for _ in range(3):
        started = time.process_time()
        simulator.ecg(np.array(site))
        timings.append(time.process_time() - started)
    return min(timings)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-peers", action="store_true", help="install and run no other simulator")
    peers = {} if parser.parse_args().no_peers else PEERS
    seconds = {
        "ecglocate": own_seconds("stimulus-2d", [1.2, 0.4]),
        "ecglocate, every cell at every step": own_seconds("stimulus-2d", [1.2, 0.4], Shortcuts(0.05)),
    }
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    seconds |= {name: peer_seconds(*peer) for name, peer in peers.items()}
    rows = [[name, f"{value:.3g}", f"{value / seconds['ecglocate']:.3g}"] for name, value in seconds.items()]
    print(markdown(["400 ms of the sheet", "Processor time (s)", "Ratio"], rows))
    ventricle_s = own_seconds("stimulus-3d", [2.7, 0.0, -1.0])
    print(f"ecglocate's peak memory on the sheet: {peak_gb:.2f} GB. One ventricle run: {ventricle_s:.1f} s.")


if __name__ == "__main__":
    main()
