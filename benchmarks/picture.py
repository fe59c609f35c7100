"""Draw the README's picture."""

import tempfile

import matplotlib.pyplot as plt
from common import CONFIGS

import slopedist as sd

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 2.9), layout="constrained")
with tempfile.TemporaryDirectory() as folder:
    run = sd.run(sd.load_study(CONFIGS / "cho_c_phi.toml", {"fields.cell_size": 0.2, "output.fields": False}), folder)
    sd.plot.realization(run, int((run.fs.values < 1).argmax()), "friction_angle", left)
    sd.plot.sliding_map(run, right).set_title(f"20,000 realizations: Pf = {sd.summarize(run).pf:.1%}", size="medium")
figure.savefig(CONFIGS.parent / "docs/picture.png", dpi=100)
