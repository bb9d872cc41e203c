import shutil
import subprocess
from itertools import combinations

import numpy as np
import pytest

from safebid_gym import bench
from safebid_gym.suite.tables import latex


def test_the_latex_table_marks_the_best_of_each_column():
    header = ["agent", "score", "violations", "worst day", "paper"]
    text = latex([header, ["9", "0.9", "5.0%", "?", "0.20"], ["b", "0.1", "1.0%", "2.0", "n/a"]], "")
    assert r"9 & \textbf{0.9} & 5.0\% & ?" in text and r"b & 0.1 & \textbf{1.0\%} & \textbf{2.0}" in text


@pytest.mark.slow
def test_the_latex_table_fits_a_page_and_the_numbers_do_not_overlap(tmp_path):
    scores = bench({"my_module:LongAgentName,learning_rate=0.001,hidden=64": "open-loop"}, suite=2, quick=True)
    figure = scores.tradeoff_figure()
    figure.draw_without_rendering()
    for axes in figure.axes:
        boxes = [text.get_bbox_patch().get_window_extent() for text in axes.texts]
        assert len(boxes) == 1 + len(scores.stored.columns)
        for one, other in combinations(boxes, 2):
            assert np.linalg.norm((one.get_points() - other.get_points()).mean(axis=0)) > (one.width + other.width) / 2
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    (tmp_path / "a.tex").write_text(
        "\\documentclass{article}\\begin{document}\\noindent\n" + scores.to_latex() + "\\end{document}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "Overfull" not in done.stdout
