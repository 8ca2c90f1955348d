#!/usr/bin/env python3
"""Draws the values and the frequency response from the report of a run with -reduce and -reduce_samples. Needs matplotlib."""

import argparse
import json
import runpy
from pathlib import Path

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("report", type=Path, help="written by parric -out_report")
parser.add_argument("-o", "--output", default="reduction.png", help="the picture (%(default)s)")
arguments = parser.parse_args()

try:
    reduction = json.loads(arguments.report.read_text()).get("reduction")
except (OSError, ValueError, AttributeError) as error:
    parser.error(f"{arguments.report} is no report: {error}")
if not reduction:
    parser.error(f"{arguments.report} holds no reduced model")
picture = runpy.run_path(str(Path(__file__).resolve().parents[1] / "python" / "parric" / "_picture.py"))
picture["draw_reduction"](reduction).savefig(arguments.output, dpi=90)
