"""Times one study's model on request, for headline.py, with the code of whichever commit is on the path.

It reads "set-up" or "samples" from each line, and answers with the seconds of the set-up, or of one sample.
"""

import json
import sys
import time

import slopedist as sd
from slopedist.reliability._designs import Streams

try:
    from slopedist.assembly._defaults import resolve
    from slopedist.assembly._model import build
except ImportError:  # the first release
    from slopedist.study._model import build, resolve
try:
    from slopedist.assembly._estimator import design_of
except ImportError:

    def design_of(study, built):
        return Streams("random", study.seed, built.model.dimension)


def main(path, settings, batch):
    """A batch is drawn and evaluated as a block of a run is."""
    study = resolve(sd.load_study(path, json.loads(settings)))
    batch = int(batch)
    start = 0
    for request in sys.stdin:
        began = time.perf_counter()
        if request.strip() == "set-up":
            built = build(study, {})
            design = design_of(study, built)
            built.model.evaluate(design.draw(0, 1))
            print(time.perf_counter() - began, flush=True)
        else:
            built.model.evaluate(design.draw(start, start + batch))
            start += batch
            print((time.perf_counter() - began) / batch, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
