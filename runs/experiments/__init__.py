"""The parts of runs/paper.py."""
