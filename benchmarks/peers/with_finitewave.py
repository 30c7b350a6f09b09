"""Prints the processor seconds that finitewave's TP06 takes for each simulated ms of the sheet."""

import argparse
import sys
import time

argparse.ArgumentParser(description=__doc__).parse_args()
try:
    import finitewave
    import numpy as np
except ModuleNotFoundError as error:
    sys.exit(f"{error.name} is missing: benchmarks/simulation.py installs it and runs this script.")

DURATION_MS = 20

# Its outermost nodes are a boundary, not tissue.
tissue = finitewave.CardiacTissue((259, 51))
tissue.fibers = np.broadcast_to([1.0, 0.0], (259, 51, 2)).copy()
model = finitewave.TenTusscherPanfilov2006()
model.dt, model.dr, model.D_model, model.prog_bar = 0.05, 0.2, 0.12, False
model.cardiac_tissue = tissue
model.stim_sequence = finitewave.StimSequence()
model.stim_sequence.add_stim(finitewave.StimCurrentCoord(0, 100, 1, 60, 66, 20, 26))
model.t_max = 1
model.run()
model.t_max += DURATION_MS
started = time.process_time()
model.run(initialize=False)
elapsed = time.process_time() - started
assert np.isfinite(model.u).all() and (model.u > 0.1).sum() > 1000, "no wave spread"
print(elapsed / DURATION_MS)
