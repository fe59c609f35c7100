"""A script that names its own function, and has no main guard."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import slopedist as sd
from slopedist.assembly._callable import load_function

GUARD = 'if __name__ == "__main__":'
SCRIPT = """
import slopedist as sd
def margin(x):
    return x
print("top level")
x = sd.Uncertain(distribution="normal", mean=1, std=1)
study = sd.Study(model=sd.Function(callable="{source}:margin", variables=dict(x=x)))
{call}
"""
CALLS = {
    "run": "sd.run(study, 'run.zarr')",
    "check": "sd.check(study)",
    "sweep": "sd.sweep(study, {'seed': [1, 2]}, 'sweep.zarr')",
    "retries": "for _ in range(3):\n    try: sd.run(study, 'run.zarr')\n    except Exception: print('top level')",
    "catches_all": "try: sd.run(study, 'run.zarr')\nexcept BaseException: pass",
    "fails_later": "try: result = sd.check(study)\nexcept BaseException: pass\nprint(result)",
    "thread": "import concurrent.futures as f\nf.ThreadPoolExecutor().submit(lambda: sd.check(study)).result()",
}


def study_of(source):
    x = sd.Uncertain(distribution="normal", mean=1, std=1)
    return sd.Study(model=sd.Function(callable=f"{source}:margin", variables={"x": x}))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path
    sys.modules.pop("unguarded", None)


@pytest.mark.parametrize("source", ["unguarded.py", "unguarded"])
@pytest.mark.parametrize("call", CALLS)
def test_the_first_reentry_stops_it_and_leaves_nothing(source, call, folder, capsys):
    (folder / "unguarded.py").write_text(SCRIPT.format(source=source, call=CALLS[call]))
    for _ in range(2):  # a second try fares no better
        with pytest.raises(sd.InputError, match=GUARD) as caught:
            sd.run(study_of(source), "run.zarr")
        assert len(str(caught.value)) < 160
        assert capsys.readouterr().out.count("top level") == 1
    assert [path.name for path in folder.iterdir()] == ["unguarded.py"]


def test_a_module_may_check_another_study_as_it_is_imported(folder):
    (folder / "other.py").write_text("def margin(x): return 2 * x")
    (folder / "outer.py").write_text(SCRIPT.format(source="other.py", call="sd.check(study)"))
    assert sd.check(study_of("outer.py")).fs == 1


def test_threads_may_import_one_file_at_once(folder, monkeypatch):
    monkeypatch.setattr(sys, "meeting", threading.Barrier(2, timeout=30), raising=False)
    (folder / "shared.py").write_text("import sys\nsys.meeting.wait()\ndef margin(x): return x")
    with ThreadPoolExecutor(2) as pool:
        loads = [pool.submit(load_function, study_of("shared.py").model, folder, "") for _ in range(2)]
    assert [load.result()(3) for load in loads] == [3, 3]


@pytest.mark.slow
def test_a_worker_process_does_not_run_the_study_again(folder):
    (folder / "script.py").write_text(
        "import multiprocessing\n"
        f"{GUARD}\n"
        "    worker = multiprocessing.get_context('spawn').Process(target=print)\n"
        "    worker.start()\n"
        "    worker.join()\n"
        "    raise SystemExit\n" + SCRIPT.format(source="script.py", call=CALLS["run"])
    )
    ended = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=120)
    assert "each worker process runs the study again" in ended.stderr
    assert not (folder / "run.zarr").exists()
