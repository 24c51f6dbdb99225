"""The fuzzy model against skfuzzy.control and the paper's counts, and the membership file's checks."""

import operator
import tomllib
from functools import reduce

import numpy as np
import pytest
import skfuzzy
from skfuzzy import control

from builders import railway
from railres.evaluation import evaluate
from railres.evaluation.fuzzy import INDICATORS, load_model
from railres.evaluation.fuzzy.membership import BUNDLED
from railres.evaluation.fuzzy.rulebase import STAGES, rules_of
from railres.scenarios import InputError

TEXT = BUNDLED.read_text("utf-8")


def reference(stage):
    rules, variables = rules_of(stage), []
    for name in rules.variables:
        variable = (control.Consequent if name == "output" else control.Antecedent)(np.arange(501) / 500, name)
        for term, corners in tomllib.loads(TEXT)[stage][name].items():
            variable[term] = (skfuzzy.trimf if len(corners) == 3 else skfuzzy.trapmf)(variable.universe, corners)
        variables.append(variable)
    # One rule for each conclusion: skfuzzy takes many seconds to order 125 separate ones.
    conditions = {}
    for *terms, conclusion in rules.rows:
        asked = [variable[term] for variable, term in zip(variables, terms, strict=False) if term != "*"]
        conditions.setdefault(conclusion, []).append(reduce(operator.and_, asked))
    joined = [control.Rule(reduce(operator.or_, any_of), variables[-1][term]) for term, any_of in conditions.items()]
    return control.ControlSystemSimulation(control.ControlSystem(joined))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("name", STAGES)
def test_each_stage_agrees_with_skfuzzy_control(name):
    stage, simulation = load_model().stages[name], reference(name)
    points = np.random.default_rng(7).random((len(stage.inputs), 100))
    points[:, :2] = [0, 1]
    simulation.inputs(dict(zip(stage.inputs, points, strict=True)))
    simulation.compute()
    expected = simulation.output["output"]
    assert stage.centroid(points) == pytest.approx(expected, abs=5e-4)
    assert stage(points) == pytest.approx(
        np.clip((expected - expected[0]) / (expected[1] - expected[0]), 0, 1), abs=1e-3
    )


def test_the_counts_of_rules_and_terms_are_the_papers():
    counts = {s: (len(rules_of(s).rows), [len(rules_of(s).terms(v)) for v in rules_of(s).variables]) for s in STAGES}
    assert counts == {
        "functionality": (49, [9, 6, 15]),
        "correctness": (125, [5, 5, 5, 11]),
        "capacity": (41, [9, 5, 14]),
        "process_implementation": (26, [6, 5, 14]),
        "punctuality": (36, [6, 6, 13]),
    }


def test_the_plan_is_exactly_1_and_no_service_exactly_0():
    assert all(values[0] == 1 for values in load_model()(dict.fromkeys(INDICATORS, 1)).values())
    anything = dict(zip(INDICATORS, np.random.default_rng(1).random((7, 200)), strict=True))
    no_service = anything | {"implemented": np.zeros(200), "compensating": np.zeros(200)}
    assert (load_model()(no_service)["functionality"] == 0).all()


def test_a_users_file_replaces_the_membership_functions(tmp_path, trace_of):
    path = tmp_path / "mine.toml"
    scenario = railway({"T": "A 08:00, B 08:10"}, evaluation={"membership": str(path)})
    trace, losses = trace_of(scenario, {"T": "A-B 08:00 08:30"}), []
    for text in (TEXT, TEXT.replace("good = [0.83, 0.89, 0.95]", "good = [0.5, 0.6, 0.7]")):
        path.write_text(text)
        losses.append(evaluate(scenario, trace).functionality_loss)
    # Twenty late minutes in a day of ten, in which the rules conclude mostly "good" and a little "good+".
    assert 2 * (1 - 0.95) < losses[0] < 2 * (1 - 0.89)
    assert 2 * (1 - 0.7) < losses[1] < 2 * (1 - 0.6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[capacity.punctuality]", "[capacity.punctualty]", "capacity: 'punctualty' is unknown. Did you mean"),
        ("no = [0, 0, 0.12]\n", "", "process_implementation.implemented: 'no' is missing"),
        ("no = [0, 0, 0.12]", "no = [0.12, 0, 0]", "implemented, 'no': the corners are"),
        ("no = [0, 0, 0.12]", "no = [0, 0, nan]", "implemented, 'no': the corners are"),
        ("no = [0, 0, 0.12]", 'no = [0, "0", 0.12]', "is no shape"),
        ("no = [0, 0, 0.12]", "no = [0, 0, 0]", "too narrow"),
        ("no = [0, 0, 0.12]", "no = [0, 0.1, 0.12]", "no term covers the value 0"),
        ("no = [0, 0, 0.12]", "no = [0, 0", "not valid TOML"),
        ("bad = [0, 0.05, 0.16]", "bad = [0, 0, 0.16]", "without service would not score 0"),
    ],
)
def test_a_faulty_file_is_refused_with_place_and_cause(tmp_path, old, new, message):
    (tmp_path / "mine.toml").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=rf"mine\.toml: .*{message}"):
        load_model(tmp_path / "mine.toml")


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        load_model(tmp_path / "absent.toml")
