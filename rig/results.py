"""What a finished run shows, worked out from its record."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from acquisition.recording import Run, store_results
from rig.plans.plan import Plan


def evaluate(run: Run, plan: Plan) -> None:
    results: dict[str, Any] = {}
    for estimator in plan.rig.make_estimators(plan.specimen, plan.rig.scope.channels):
        _merge(results, estimator.results(run))
    # On a full disk the record matters, and the results can be worked out again.
    with suppress(OSError):
        store_results(run.path, results)


def _merge(results: dict[str, Any], more: Mapping[str, Any]) -> None:
    for key, value in more.items():
        if isinstance(value, Mapping):
            _merge(results.setdefault(key, {}), value)
        else:
            results[key] = value
