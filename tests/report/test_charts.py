import io
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from fontTools.ttLib import TTFont
from matplotlib import font_manager
from matplotlib.figure import Figure

from onemachine import Instance, Job, OneMachineWarning, OutputError, generate, plot, read, solve, write


def test_the_chart_shows_running_waiting_and_late_jobs():
    result = solve(Instance([Job("A", 2, weight=9, due=5), Job("B", 3, release=1, due=4)]))
    ax = Figure().add_subplot()
    assert plot(result, ax) is ax
    bars = {bar.get_label(): bar.get_paths()[0].get_extents().intervalx.tolist() for bar in ax.collections}
    assert bars == {"running": [0, 2], "running, ends late": [2, 5], "waiting": [1, 2]}
    assert {line.get_label(): list(line.get_xdata()) for line in ax.lines} == {"release": [0, 1], "due": [5, 4]}


def test_rounding_makes_no_job_late():
    result = solve(Instance([Job("A", 0.2, release=0.1, due=0.3)]))
    assert [bar.get_label() for bar in plot(result, Figure().add_subplot()).collections] == ["running"]


@pytest.mark.parametrize("size", [10, 500])
def test_names_do_not_overlap(size):
    figure = Figure()
    ax = plot(solve(generate("uniform", size), time_limit=0), figure.add_subplot(), chart="gantt")
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert len(boxes) >= 10
    assert not any(upper.overlaps(lower) for upper, lower in pairwise(boxes))


def test_names_stay_text_in_pictures(awkward, tmp_path):
    write(awkward, tmp_path / "plan.svg")
    write(awkward, tmp_path / "plan.png")
    texts = {node.text for node in ElementTree.parse(tmp_path / "plan.svg").iterfind(".//{*}text")}
    assert texts >= set(awkward.instance.names)
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_letter_without_a_font_is_reported(tmp_path):
    with pytest.warns(OneMachineWarning, match="no font"):
        write(solve(Instance([Job("\U00013000", 1)])), tmp_path / "plan.png")


def test_a_font_installed_after_the_first_chart_is_used(tmp_path, monkeypatch):
    manager, letter = font_manager.fontManager, "\U00013000"
    monkeypatch.setattr(manager, "ttflist", list(manager.ttflist))
    for folders in ("X11FontDirectories", "OSXFontDirectories", "MSUserFontDirectories"):
        monkeypatch.setattr(font_manager, folders, [str(tmp_path)])
    result = solve(Instance([Job(letter, 1)]))
    with pytest.warns(OneMachineWarning, match="no font"):
        write(result, tmp_path / "plan.png")

    font = TTFont(font_manager.findfont("DejaVu Sans"))
    font["name"].setName("Noto Sans TC", 1, 3, 1, 0x409)
    font["name"].names = [name for name in font["name"].names if name.platformID == 3 and name.nameID < 16]
    font["cmap"].getcmap(3, 10).cmap[ord(letter)] = "A"
    font.save(tmp_path / "new.ttf")
    (tmp_path / "damaged.ttf").write_text("not a font")
    write(result, tmp_path / "plan.png")  # a warning would be an error
    assert "Noto Sans TC" in plot(result, Figure().add_subplot()).get_yticklabels()[0].get_fontfamily()


@pytest.mark.parametrize(("job", "chart"), [("1:00,0001-01-01", "gantt"), ("8761:00,9998-12-31", "lanes")])
def test_dates_at_the_end_of_the_calendar_are_an_output_error(tmp_path, job, chart):
    with pytest.raises(OutputError, match="cannot be drawn"):
        write(solve(read(io.StringIO(f"p,r\n{job}"))), tmp_path / "plan.png", chart=chart)


def test_the_notebook_display(awkward):
    html = awkward._repr_html_()
    assert all(part in html for part in ("<svg", "optimal", "&lt;b&gt;bold", "Saving"))
    assert "<script" not in html
    assert "together: A" in solve(Instance([Job("A", 2, deadline=1)]))._repr_html_()
