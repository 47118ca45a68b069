"""On a numba that was not tested, plain `njit` compiles the real kernels."""

import json
import os
import subprocess
import sys

import numba
import numpy as np

from pfar_engine.numerics.compiling import TESTED_NUMBA

CALCULATION = """
import pfar_engine as p
model = p.Model([0.6, 0.3], 0.7)
paths = p.simulate(model, 400, n_paths=3, seed=1).paths
series = p.Series(paths[0], 2)
fit = p.fit(series, p.FitOptions(order=1), diagnostics=False)
forecast = p.forecast(series, 4, model)
results = [paths, fit.model.hurst, fit.model.phi, fit.log_likelihood, forecast.mean]
"""
ON_AN_UNTESTED_NUMBA = f"""
import gc, json, sys, numba, numpy
gc.disable()  # the compiler is quicker so
numba.__version__ = "0.999.0"
for private in "linking", "kernel_cache":
    sys.modules["pfar_engine.numerics." + private] = None  # so that importing it fails
{CALCULATION}
print(json.dumps([numpy.asarray(result).tolist() for result in results]))
"""


def test_a_fit_a_simulation_and_a_forecast_are_those_of_the_quick_way(tmp_path):
    assert numba.__version__ in TESTED_NUMBA, "both ways would be the plain one"
    printed = subprocess.check_output(
        [sys.executable, "-c", ON_AN_UNTESTED_NUMBA],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
    )
    exec(CALCULATION, quick := {})
    # The two ways may order a sum differently, so the last digits may differ.
    for plain, expected in zip(json.loads(printed), quick["results"], strict=True):
        np.testing.assert_allclose(plain, expected, rtol=1e-11, atol=1e-12, equal_nan=False)
