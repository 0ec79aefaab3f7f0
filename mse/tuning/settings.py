"""The settings that a rule is tuned in: each combination of a scenario's sweep, and if asked each operating model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from mse.io.run_layout import MODEL_COLUMN
from mse.io.study_files import StudyFiles
from mse.study.changes import scenario_key
from mse.study.loader import Study
from mse.study.rules import resolve_rule
from mse.tuning.question import Question, Range
from operating_models.inputs.errors import InputError, KeyProblem


@dataclass(frozen=True)
class Setting:
    labels: dict[str, Any]
    """The swept values, as table cells."""
    changes: dict[str, Any]
    """The user's, and those that narrow the scenario down to this setting."""
    entry: dict[str, Any]
    """The rule's, in `[rules]`."""
    files: StudyFiles
    evaluated_years: int

    def refusal(self, values: Mapping[str, float]) -> KeyProblem | None:
        """Why the rule does not take these values of its parameters, if it does not."""
        try:
            resolve_rule("", self.entry | dict(values), self.files)
        except KeyProblem as problem:
            return problem
        return None

    def checked(self, ranges: tuple[Range, ...]) -> tuple[Range, ...]:
        """The ranges, marked where the rule wants whole numbers. It must take each end, with some end of the others."""
        for _ in ranges:  # a refusal names one parameter at a time
            problem = self.refusal({each.parameter: each.rounded(each.low) for each in ranges})
            whole = problem.key if problem and "whole number" in str(problem) else ()
            ranges = tuple(each._replace(whole=True) if whole == (each.parameter,) else each for each in ranges)
        for each in ranges:
            if each.whole and (each.low % 1 or each.high % 1):
                raise InputError(f"--vary: {each.parameter} is a whole number. Give whole numbers as its ends.")
        ends = {each.parameter: (each.rounded(each.low), each.rounded(each.high)) for each in ranges}
        for name, both in ends.items():
            for end in both:
                corners = [dict(zip(ends, values, strict=True)) for values in product(*(ends | {name: [end]}).values())]
                if all(self.refusal(corner) for corner in corners) and (problem := self.refusal(corners[0])):
                    raise InputError(f"--vary: {'.'.join(map(str, problem.key)) or name}: {problem}")
        return ranges


def settings_of(study: Study, question: Question, changes: Mapping[str, Any], each_model: bool) -> Iterator[Setting]:
    sweep, document = study.sweep, study.sweep.document
    varied = [("rules", question.rule, each.parameter) for each in question.ranges]
    for key in sweep.values:
        if scenario_key(key, document.name) in (*varied, ("seed",), ("replicates",)):
            remedy = 'Remove it, or add --set "sweep={}" to tune with no sweep.'
            raise document.error(("sweep", key), f"is set by the tuning, and cannot be swept too. {remedy}")
    if each_model and not sweep.models:
        raise InputError(f"--each-model: {document.name} has no [operating_models]. Leave this option out.")
    narrowed = ("sweep", "operating_models") if each_model else ("sweep",)
    kept = {key: value for key, value in changes.items() if scenario_key(key, "--set")[0] not in narrowed}
    for variant, case in zip(sweep.variants(), study.cases, strict=True):
        model = variant.swept.get(MODEL_COLUMN)
        if sweep.models and not each_model and model != next(iter(sweep.models)):
            continue
        setting = Setting(
            labels={key: label for key, label in case.labels.items() if key != MODEL_COLUMN},
            changes=kept | {"sweep": {key: [variant.swept[key]] for key in sweep.values}},
            entry={"use": question.rule} | variant.document.table["rules"][question.rule],
            files=study.files,
            evaluated_years=case.scenario.years - case.scenario.burn_in,
        )
        if each_model:
            alone = {model: document.table["operating_models"][model] | {"weight": 1}}
            setting = replace(setting, labels=case.labels, changes=setting.changes | {"operating_models": alone})
        yield setting
