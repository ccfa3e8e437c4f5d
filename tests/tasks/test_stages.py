"""Stages: retries and edges under the real Prefect, and what the cache keeps."""

import os

import numpy as np
import pytest

from roundcast.messages.errors import InputError, TransientError
from roundcast.messages.findings import so_far, warn
from roundcast.project.location import Location
from roundcast.tasks.caching.store import Memo
from roundcast.tasks.runner import Runner
from roundcast.tasks.stage import current_runner, flow, running, stage


def noise(seed):
    return np.random.default_rng(seed).random(12_500)  # 100 kB that do not compress


def total(*parts):
    return [float(np.sum(parts))]


def test_what_may_pass_is_retried_and_bad_input_is_not(monkeypatch, tinyland, prefect_server):
    monkeypatch.setattr("roundcast.tasks.prefect_task.RETRY_SECONDS", [0.01] * 3)
    faults = []

    def flaky():
        if faults:
            raise faults.pop()
        return "done"

    @flow("test")
    def attempt(folder: str):
        return stage("flaky", cached=False)(flaky)()

    faults += [TransientError("busy")] * 2
    assert attempt(str(tinyland)) == "done"
    faults += [InputError("wrong")] * 2
    with pytest.raises(InputError):
        attempt(str(tinyland))
    assert len(faults) == 1


def test_an_edge_is_a_result_that_was_passed_and_not_one_that_came_before(tinyland, prefect_server):
    @flow("test")
    def run(folder: str):
        one, _, three = (stage(f"noise {seed}")(noise)(seed) for seed in (1, 2, 3))
        stage("total")(total)(one, three)
        return current_runner().stages

    for cached in (False, True):
        *_, last = run(str(tinyland))
        assert (last.after, last.cached) == (["noise 1", "noise 3"], cached)
    *_, last = run.alone(str(tinyland))
    assert (last.after, last.cached) == (["noise 1", "noise 3"], True)


def test_a_result_that_may_not_last_is_not_cached(tinyland):
    @flow("test")
    def run(folder: str):
        stage("noise", cacheable=lambda _: False)(noise)(1)
        return current_runner().stages[0].cached

    assert [run.alone(str(tinyland)), run.alone(str(tinyland))] == [False, False]


def test_the_cache_is_cut_to_its_bound_by_dropping_what_was_used_longest_ago(monkeypatch, tinyland):
    cache = Location.of(tinyland).cache

    @flow("test")
    def run(folder: str, seeds: list[int]):
        for path in cache.glob("*"):  # a minute passes between runs
            os.utime(path, (path.stat().st_mtime - 60,) * 2)
        for seed in seeds:
            stage("noise")(noise)(seed)
        return [entry.cached for entry in current_runner().stages]

    run.alone(str(tinyland), [1])
    limit = int(3.5 * next(cache.iterdir()).stat().st_size)
    monkeypatch.setattr("roundcast.tasks.stage.LIMIT", limit)
    for seeds in ([2], [3], [1, 4]):
        run.alone(str(tinyland), seeds)
    assert sum(path.stat().st_size for path in cache.iterdir()) <= limit
    assert run.alone(str(tinyland), [1, 3, 4, 2]) == [True, True, True, False]
    assert len(list(cache.iterdir())) == 4  # a run keeps all that it used


def doubtful(seed):
    warn("noise", "It is only noise.")
    return noise(seed)


def test_a_cached_stage_keeps_its_findings(tinyland):
    @flow("test")
    def run(folder: str):
        stage("doubtful")(doubtful)(1)
        return current_runner().stages[0].cached, list(map(str, so_far()))

    assert [run.alone(str(tinyland)) for _ in "12"] == [
        (cached, ["noise: It is only noise."]) for cached in (False, True)
    ]


def test_a_stage_runs_once_for_the_same_arguments_and_a_memo_keeps_only_what_is_still_used():
    calls, memo = [], Memo()
    counted = stage("counted")(lambda seed: calls.append(seed) or noise(seed))
    for seeds in ([1, 1, 2], [2, 3], [1, 3]):
        with running(Runner(memo)):
            for seed in seeds:
                np.testing.assert_array_equal(counted(seed), noise(seed))
        memo.forget_unused()
    assert calls == [1, 2, 3, 1]
