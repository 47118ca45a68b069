import doctest
import inspect
import re
import subprocess
import sys

import pytest

import pfar_engine

COLD_KERNELS = """
import gc, numba, pfar_engine as p
def compiled():
    kernels = (k for k in gc.get_objects() if isinstance(k, numba.core.registry.CPUDispatcher))
    return {(k.__name__, s) for k in kernels if "pfar_engine" in k.__module__ for s in k.signatures}
p.warm_up()
before = compiled()
from service.limits import Limits
from service.operations.catalogue import OPERATIONS
from service.operations.running import run_whole
for operation in OPERATIONS:
    request = operation.request.model_validate(operation.example())
    prepared, parts = run_whole(operation, request, operation.plan(request, Limits()), float)
    list(operation.render(request, prepared, parts))
values = p.simulate(p.Model([0.5], 0.7), 900, seed=1).paths[0]
for period, method, order in (1, "subseries", 0), (4, "initial", "auto"), (30, "reml", 2):
    p.fit(p.Series(values, period), p.FitOptions(method=method, order=order))
values[5] = None
p.forecast(p.Series(values, 2), 1, p.FitOptions(order=0), n_paths=1)
print(sorted(map(str, compiled() - before)))
"""


@pytest.mark.parametrize("name", pfar_engine.__all__)
def test_a_public_name_documents_its_parameters_and_its_example_runs(name):
    public = getattr(pfar_engine, name)
    text = inspect.getdoc(public)
    if "Attributes\n---" not in text:
        for parameter in inspect.signature(public).parameters.keys() - {"season_assumed"}:
            assert re.search(rf"^(\w+, |\*\*)*{parameter}\b", text, re.M), parameter
    found = doctest.DocTestFinder().find(public, globs={name: public})
    outcomes = [doctest.DocTestRunner().run(example) for example in found]
    assert outcomes[0].attempted > 0
    assert sum(outcome.failed for outcome in outcomes) == 0


def test_importing_the_engine_loads_neither_pandas_nor_matplotlib():
    code = "import sys, pfar_engine; print({'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_no_kernel_is_left_for_a_first_request():
    run = subprocess.run(
        [sys.executable, "-c", COLD_KERNELS], capture_output=True, text=True, check=True
    )
    assert run.stdout.strip() == "[]"
