"""`python -m tests.benchmarks [SECTION…]` prints the tables of docs/benchmarks.md."""

import compileall
import sys
import tempfile
from pathlib import Path

from tests.benchmarks import batch, estimates, field, interactive, learning, loose, nearest
from tests.support.shared import ROOT

SECTIONS = {
    section.__name__: section
    for section in (
        *(batch.accuracy, batch.drafts, batch.workloads, interactive.reruns, interactive.latency),
        *(batch.sweeps, batch.scale, batch.historical, batch.names),
        *(loose.loose, loose.stalls, nearest.nearest_rows, estimates.estimates, field.field_peers),
        *(learning.learning_speed, learning.coordinator),
    )
}

if not SECTIONS.keys() >= set(sys.argv[1:]):
    sys.exit(f"Sections: {', '.join(SECTIONS)}")
# As an install would.
for folder in ("engine", "server"):
    compileall.compile_dir(ROOT / folder, quiet=1)
for name in sys.argv[1:] or SECTIONS:
    with tempfile.TemporaryDirectory() as scratch:
        SECTIONS[name](Path(scratch))
