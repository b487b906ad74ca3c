import csv
import hashlib
import json
from math import exp
from pathlib import Path

import pytest
from click.testing import CliRunner
from support.net_files import DEF, NET, PNPRO

import faultloom
from faultloom.cli import main
from faultloom.formats.bundles import Bundle
from faultloom.metamodels.settings import Reading
from faultloom.workflows.batch import check_files, conversion, convert
from faultloom.workflows.batch.inputs import Parcel
from faultloom.workflows.batch.manifest import Manifest

TREE = "toplevel T; T and A B; A lambda=0.5; B lambda=0.25;"
HOST = """<opsa-mef xmlns:xi="http://www.w3.org/2001/XInclude"><define-fault-tree name="f">
<define-gate name="T"><or><basic-event name="A"/><basic-event name="B"/></or></define-gate></define-fault-tree>
<xi:include href="parts/data.inc"/></opsa-mef>"""
PART = """<model-data><define-basic-event name="A"><float value="0.5"/></define-basic-event>
<define-basic-event name="B"><float value="0.25"/></define-basic-event></model-data>"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def put(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def statuses(*arguments, **options):
    return [report.status for report in convert(*arguments, **options)]


def run(line):
    return CliRunner().invoke(main, line.split())


def test_a_folder_is_mirrored_past_a_bad_file_with_a_manifest():
    put({"in/a.dft": TREE, "in/=bad.dft": "toplevel X;", "in/deep/n.net": NET, "in/deep/n.def": DEF, "in/x.txt": ""})
    result = run("convert in --to jani --out out")
    assert (result.exit_code, result.stdout) == (1, "3 models: 1 refused, 2 written\n")
    assert "=bad.dft:1:" in result.stderr
    rows = json.loads(Path("out/faultloom-manifest.json").read_text())["files"]
    assert [list(row["outputs"]) for row in rows] == [[], ["a.jani"], ["deep/n.jani"]]
    assert rows[1]["sha256"] == hashlib.sha256(TREE.encode()).hexdigest()
    table = list(csv.DictReader(Path("out/faultloom-manifest.csv").read_text().splitlines()))
    assert [row["status"] for row in table] == ["refused", "written", "written"]
    assert [report.status for report in check_files("in/**/*")] == ["refused", "sound", "sound"]
    assert (run("check in").exit_code, run("check in/a.dft --json").exit_code) == (1, 0)


def test_a_rerun_redoes_only_what_changed():
    put({"in/a.dft": TREE, "in/h.xml": HOST, "in/parts/data.inc": PART, "in/n.net": NET})
    assert statuses("in", "yaml", "out") == ["written"] * 3
    assert statuses("in", "yaml", "out") == ["up-to-date"] * 3
    put({"in/parts/data.inc": PART.replace("0.25", "0.5"), "in/n.def": DEF})
    assert statuses("in", "yaml", "out") == ["up-to-date", "written", "written"]
    assert faultloom.solve(faultloom.load("out/h.yaml"), "probability")[0].min == 0.75
    put({"out/a.yaml": "edited"})
    assert statuses("in", "yaml", "out") == ["written", "up-to-date", "up-to-date"]
    assert statuses("in", "yaml", "out", values={"N": 2}) == ["written"] * 3
    assert faultloom.load("out/n.yaml").parameters["N"] == 2


def test_a_fault_in_an_included_file_has_its_real_path():
    put({"in/h.xml": HOST, "in/parts/data.inc": PART.replace("0.25", "oops")})
    span = check_files("in")[0].diagnostics[0].span
    assert (Path(span.file), span.line) == (Path("in/parts/data.inc"), 2)


def test_no_output_is_shared_and_no_input_overwritten():
    put({"in/A.dft": TREE, "in/a.net": NET, "in/a-net.dft": TREE, "b/a.dft": TREE})
    names = [report.outputs[0].name for report in convert(["in", "b"], "jani", "out")]
    assert names == ["A.jani", "a-net.jani", "a-net-2.jani", "a-dft.jani"]
    (report,) = convert("b", "galileo", "b")
    assert (report.status, report.diagnostics[0].code) == ("refused", "overwrites-input")
    assert Path("b/a.dft").read_text() == TREE


def test_outputs_among_the_inputs_are_not_converted_again():
    put({"in/a.dft": TREE})
    assert statuses("in", "yaml", "in/out") + statuses("in", "yaml", "in/out") == ["written", "up-to-date"]


def test_each_page_of_a_project_is_written():
    page = PNPRO[PNPRO.index("<gspn") : PNPRO.index("</project>")]
    put({"p.PNPRO": PNPRO.replace("</project>", page.replace("units", "../more") + "</project>")})
    assert [each.outputs[0].name for each in convert("p.PNPRO", "yaml", "out")] == ["p-units.yaml", "p-.._more.yaml"]


def test_a_newer_manifest_is_refused_and_a_damaged_one_replaced():
    put({"a.dft": TREE, "out/faultloom-manifest.json": '{"schema": 2}'})
    with pytest.raises(faultloom.ModelError, match="version 2"):
        convert("a.dft", "jani", "out")
    put({"out/faultloom-manifest.json": '{"schema": 1, "files": [7]}'})
    assert statuses("a.dft", "jani", "out") == ["written"]


def test_an_interrupted_run_leaves_whole_files_and_resumes():
    put({f"in/{name}.dft": TREE for name in "abc"})

    def interrupt(report, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        convert("in", "jani", "out", jobs=1, progress=interrupt)
    assert sorted(path.suffix for path in Path("out").iterdir()) == [".csv", ".jani", ".json"]
    assert statuses("in", "jani", "out") == ["up-to-date", "written", "written"]


def test_a_timeout_is_reported():
    put({"a.dft": "toplevel A0; " + "".join(f"A{n} or A{n + 1};" for n in range(20000)) + "A20000 lambda=1;"})
    (report,) = convert("a.dft", "jani", "out", timeout=0.01)
    assert (report.status, report.diagnostics[0].code) == ("failed", "timeout")


@pytest.mark.parametrize("to", ["jani", "prism", "greatspn", "pnpro", "pnml", "galileo", "openpsa", "yaml"])
@pytest.mark.parametrize("rate", ["0.25", "0.2501"])
def test_verification_catches_a_wrong_writer(to, rate, monkeypatch):
    other = faultloom.loads(TREE.replace("0.25", rate))
    monkeypatch.setattr(conversion, "emit", lambda _, *rest, **options: faultloom.emit(other, *rest, **options))
    parcel = Parcel(Bundle(Path("a.dft"), {"a.dft": TREE}), Reading(), shared=False)
    for measures in ((), ("unreliability",)):
        outcome = conversion.Conversion(to, measures, (2.0,), faultloom.Settings(), verify=True)(parcel)
        assert (outcome.status, bool(outcome.texts)) == (("written", True) if rate == "0.25" else ("differs", False))


def test_the_error_of_erlang_phases_is_shown():
    race = "{a: {rate: 0.5, in: Up}, b: {delay: 2, in: Up, out: Done}}"
    put({"d.yaml": f"{{kind: net, places: {{Up: 1, Done: 0}}, transitions: {race}}}"})
    result = run("convert d.yaml --to jani --out out --erlang 4 --measure tokens:Done --time 200")
    assert f"{(2 / 2.5) ** 4:.7g} instead of {exp(-1):.7g}" in result.stderr


def test_each_target_of_a_repeated_option_is_written():
    put({"in/a.dft": TREE})
    result = CliRunner().invoke(main, ["convert", "in", "--to", "yaml", "--to", "openpsa", "--out", "in"])
    assert result.stdout == "yaml: 1 model: 1 written\nopenpsa: 1 model: 1 written\n"
    for name in ("in/a.yaml", "in/a.xml"):
        (found,) = faultloom.solve(faultloom.load(name), "unreliability", 1)
        assert found.min == pytest.approx((1 - exp(-0.5)) * (1 - exp(-0.25)))


def test_what_a_killed_run_wrote_is_not_taken_for_input(monkeypatch):
    put({"in/a.dft": TREE, "in/b.dft": TREE})
    with monkeypatch.context() as killed:
        killed.setattr(Manifest, "save", lambda self: None)
        convert("in", "yaml", "in")
    for to in ("jani", "jani", "yaml"):
        assert [report.path.name for report in convert("in", to, "in")] == ["a.dft", "b.dft"]
    assert not list(Path("in").glob(".*"))
    Path("in/a.yaml").write_text(Path("in/a.yaml").read_text() + "# now the user's own\n")
    assert "a.yaml" in [report.path.name for report in convert("in", "dot", "in")]
