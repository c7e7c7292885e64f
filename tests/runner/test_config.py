import subprocess
import sys

import pytest
import yaml

from fairbench.datasets import SyntheticB, load_compas
from fairbench.engines.choosing.selection import ENGINE_NAMES
from fairbench.runner.reading.config import load_configs
from fairbench.runner.reading.subsets import label, resolver_sets


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("rnu", "Did you mean 'run'"),
        ("run", "Name an experiment"),
        ("run paper", "Write KEY=VALUE"),
        ("run experimnet=paper", "Did you mean 'experiment'"),
        ("run experiment=papr", "Did you mean 'paper'"),
        ("run experiment=compare dataset=compass", "Did you mean 'compas'"),
        ("run experiment=compas repeat=2", "Did you mean 'repeats'"),
        ("run experiment=compas repeats=two", "could not be converted to Integer"),
        ("run experiment=compas repeats=0", "repeats must be between"),
        ("run experiment=compas seed=1,2", "Add -m"),
        ("run experiment=compas method=plane", "Did you mean 'plain'"),
        ("run experiment=compas engine=forst", "Did you mean 'forest'"),
        ("run experiment=compas classifier.n_estimator=5", "no key 'classifier.n_estimator'"),
        ("run experiment=compas resolvers=[age]", "'age' is not a descendant of 'race'"),
        ("run experiment=compas reference=plan", "Did you mean 'plain'"),
        ("run experiment=compas +methods.x._target_=nowhere.Model", "Cannot import nowhere.Model"),
        ("run experiment=compas +methods.x._target_=sklearn.svm.SVN", "Did you mean 'SV"),
        ("run experiment=compas +methods.x.C=1", "needs a _target_"),
        ("run experiment=compare dataset=table", "dataset.path has no value"),
        ("run experiment=resolver_sweep sweep.limit=8", "32 resolver subsets and sweep.limit is 8. Narrow it with"),
        ("run experiment=compas +method.x._target_=sklearn.svm.SVC", "Did you mean 'methods'"),
        ("run experiment=compas hydra.run.dir=x", "Use output=DIR"),
        ("report nowhere", "not a run folder"),
    ],
)
def test_mistakes_get_a_message_and_leave_nothing_behind(cli, workdir, words, message):
    assert message in cli(*words.split(), status=2)
    assert not list(workdir.iterdir())


def test_the_paper_runs_at_the_papers_size_and_overrides_reach_every_part():
    parts = {part.name: part for part in load_configs(["experiment=paper", "seed=4"])[1]}
    assert {name: (part.repeats, part.engine, part.seed) for name, part in parts.items()} == {
        **dict.fromkeys(["adult", "compas"], (20, "forest", 4)),
        **dict.fromkeys(["synthetic_a", "synthetic_b"], (10, "forest", 4)),
    }
    assert parts["adult"].methods["reweighing"]["estimator"]["_target_"].endswith("LogisticRegression")


def test_the_classifier_group_puts_all_methods_on_one_learner():
    config = load_configs(["experiment=compare", "dataset=german", "classifier=gradient_boosting"])[0]
    assert {method["estimator"]["_target_"] for method in config.methods.values()} == {config.classifier["_target_"]}


def test_paths_and_names_are_taken_as_typed(cli):
    words = ["dataset=table", "dataset.path=C:\\Prêts (2), l'an.csv", "dataset.spec=1", "resolvers=[années d études,b]"]
    config = yaml.safe_load(cli("run", "experiment=compare", *words, "--show-config"))
    assert (config["dataset"]["path"], config["dataset"]["spec"]) == ("C:\\Prêts (2), l'an.csv", "1")
    assert config["resolvers"] == ["années d études", "b"]


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("sweep.mode=all", "none X1 X2 X3 X1+X2 X1+X3 X2+X3 X1+X2+X3"),
        ("sweep.max_size=1", "none X1 X2 X3"),
        ("sweep.mode=chain", "none X1 X1+X2 X1+X2+X3"),
        ("sweep.sets=[[],[X3,X1],[Y]]", "none X1+X3 Y"),
        ("sweep.variables=[X3]", "none X3"),
        ("resolvers=X2", "X2"),
    ],
)
def test_resolver_sets(override, expected):
    config = load_configs(["experiment=resolver_sweep", override])[0]
    assert list(map(label, resolver_sets(config, SyntheticB().spec))) == expected.split()


def test_a_sample_of_subsets_has_both_ends():
    config = load_configs(["experiment=resolver_sweep", "sweep.sample=7", "sweep.limit=8"])[0]
    sets = resolver_sets(config, load_compas().spec)
    assert (len(sets), sets[0], len(sets[-1])) == (7, (), 5)


def test_list_shows_what_exists(cli):
    printed = cli("list").split()
    assert {"resolver_sweep", "compas_corrected", "reductions_0.01", "gradient_boosting", *ENGINE_NAMES} <= set(printed)


def test_help_and_import_load_no_numerical_library():
    code = "import sys, fairbench.cli; fairbench.cli.main([]); print({'numpy', 'hydra'} & set(sys.modules))"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "usage: fairbench" in printed and printed.endswith("set()\n")


def test_hydras_cfg_flag_shows_the_config(cli):
    assert cli("run", "experiment=compas", "--cfg", "job", "--resolve") == cli(
        "run", "experiment=compas", "--show-config"
    )


@pytest.mark.parametrize("flags", [[], ["-m"]])
@pytest.mark.parametrize(
    "name",
    ["O'Hare", "'s Hertogenbosch", "années d'études", "a\\b\\", "${cost} (net)", "???", "x=1", "pay[eur]", "1.50"],
)
def test_any_name_arrives_as_typed(cli, name, flags):
    words = [
        "dataset=table",
        f"dataset.path={name}",
        f"dataset.spec=C:\\{name}",
        f"resolvers=[{name},b]",
        f"sweep.sets=[[],[{name}]]",
    ]
    config = yaml.safe_load(cli("run", *flags, "experiment=compare", *words, "--show-config"))
    assert (config["dataset"]["path"], config["dataset"]["spec"]) == (name, f"C:\\{name}")
    assert (config["resolvers"], config["sweep"]["sets"]) == ([name, "b"], [[], [name]])


def test_keys_with_accents_quotes_and_references_to_the_config():
    words = [
        "+methods.modèle._target_=a.B",
        "+methods.modèle.column=l'âge",
        "method=modèle",
        "output=O'Hare ${seed}",
        "resolvers=['a, b',c]",
    ]
    config = load_configs(["experiment=compas", "seed=3", *words])[0]
    assert config.methods == {"modèle": {"_target_": "a.B", "column": "l'âge"}}
    assert (config.output, config.resolvers) == ("O'Hare 3", ["a, b", "c"])


@pytest.mark.parametrize(
    ("override", "path", "expected"),
    [
        ("dataset=glob(synthetic_*,exclude=*c)", "dataset.name", ["synthetic_a", "synthetic_b"]),
        ("method=glob(reductions_0.0*)", "methods", [["reductions_0_001"], ["reductions_0_01"]]),
        ("seed=range(1,3)", "seed", [1, 2]),
        ("output=l'un,l'autre à b", "output", ["l'un", "l'autre à b"]),
        ("resolvers=[é,b],[c d]", "resolvers", [["é", "b"], ["c d"]]),
    ],
)
def test_multirun_choices(cli, override, path, expected):
    found = list(yaml.safe_load_all(cli("run", "-m", "experiment=compas", override, "--show-config")))
    for key in path.split("."):
        found = [list(config[key]) if key == "methods" else config[key] for config in found]
    assert found == expected
