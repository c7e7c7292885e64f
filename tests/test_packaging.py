"""The package works from a wheel, a git URL and an editable install, outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, results


def run(*command, **options):
    finished = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


@pytest.fixture
def source(tmp_path):
    for name in ("fairbench", "configs"):
        shutil.copytree(ROOT / name, tmp_path / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, tmp_path / "source")
    return tmp_path / "source"


def install(requirement, target):
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", target, requirement)
    return {path.relative_to(target) for path in (target / "fairbench").rglob("*") if "__pycache__" not in path.parts}


def test_the_wheel_runs_an_experiment_from_any_folder(source, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path / "dist", source)
    install(next((tmp_path / "dist").glob("fairbench_causal-*.whl")), tmp_path / "site")
    (tmp_path / "elsewhere").mkdir()
    outside = {"cwd": tmp_path / "elsewhere", "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    assert str(tmp_path / "site") in run(sys.executable, "-c", "import fairbench; print(fairbench.__file__)", **outside)
    run(
        tmp_path / "site/bin/fairbench",
        "run",
        "experiment=compas",
        "repeats=2",
        *("engine=linear", "classifier=logistic", "details=false", "estimated_flips=false", "n_jobs=1"),
        "method=[fairadapt,reweighing]",
        **outside,
    )
    assert len(results(tmp_path / "elsewhere/outputs/compas")) == 4


@pytest.mark.skipif(shutil.which("git") is None, reason="needs git")
def test_a_git_url_installs_every_file_of_the_package(source, tmp_path):
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "source"]):
        run("git", *command, cwd=source)
    expected = {path.relative_to(source) for path in (source / "fairbench").rglob("*")}
    expected |= {"fairbench" / path.relative_to(source) for path in (source / "configs").glob("**/*")}
    expected.add(Path("fairbench/configs"))
    assert install(f"git+{source.as_uri()}", tmp_path / "site") == expected


def test_an_editable_install_reads_the_one_copy_of_the_configs(source, tmp_path):
    assert not install(f"--editable={source}", tmp_path / "site")
    (source / "configs/method/later.yaml").write_text("# Written after the install\n")
    code = (
        "import site, sys; site.addsitedir(sys.argv[1]); sys.path.insert(0, sys.path.pop()); "
        "from fairbench.cli import main; main(['list'])"
    )
    assert "Written after the install" in run(sys.executable, "-c", code, tmp_path / "site", cwd=tmp_path)


def test_it_runs_where_nothing_can_be_written(source, tmp_path):
    # Files stand where the cache folders would go, which stops root too.
    for folder in {path.parent for path in (source / "fairbench").rglob("*.py")}:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    homeless = {
        name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "NUMBA_", "FAIRBENCH_"))
    }
    code = (
        "import numpy, fairbench.engines, fairbench.datasets.raw_files as files; from fairbench.columns import arrays; "
        "print(arrays.__file__, len(arrays.hash_rows(numpy.eye(2))), files.data_folder())"
    )
    printed = run(sys.executable, "-c", code, cwd=source, env=homeless | {"HOME": str(tmp_path / "home")})
    assert str(source) in printed and " 2 " in printed and "fairbench-data" in printed
