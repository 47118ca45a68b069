"""Expected values from outside the engine.

R's are from arfima 1.8-1 (lmodel = "g"), fracdiff 1.5.2 and longmemo 1.1-4. The others come from
dense linear algebra that was run apart from this project.
"""

FGN_DENSITY_AT_H07 = [0.170600965485, 0.121339642087]  # at π/4 and π/2
AUTOCOVARIANCE_PHI05_H07 = [1.970618527412, 1.463273159265, 1.048548549205, 0.780593135092]

DENSE_MODEL = {
    "phi": [[0.5, 0.2], [1.2], [-0.3]],
    "hurst": 0.8,
    "sigma": [1, 0.5, 2.0],
    "mean": [1, 2, 3.0],
}
DENSE_FIRST_SEASON = 2
DENSE_VALUES = [1.8, 2.9, 1.1, 0.4, 1.5, 5.2, 2.3, 3.4, 2.0, 0.9]
DENSE_VALUES_WITH_GAPS = [None, 2.9, 1.1, 0.4, None, None, 2.3, 3.4, 2.0, 0.9]
DENSE_LOG_LIKELIHOOD = -160.81166108
DENSE_LOG_LIKELIHOOD_WITH_GAPS = -33.9996847243
DENSE_FORECAST_MEAN = [-0.886596066916, -2.54055521981, -2.81283912646]
DENSE_FORECAST_DEVIATION = [1.67124269332, 1.44080290529, 1.95400969978]

# phi = (0.6, 0.8) and H = 0.3, at these frequencies
DENSITY_FREQUENCIES = [0.1, 1.0, 3.0]
AGGREGATE_DENSITY = [0.746416017585, 0.697505654137, 0.26680911484]
SEASON_1_DENSITY = [0.227880288989, 0.203736895937, 0.106505557697]

# (phi(1), phi(2), H): the bound on each at n = 2,000
CRAMER_RAO = {(0.6, 0.8, 0.3): [0.041, 0.042, 0.026], (0.6, 0.7, 0.6): [0.043, 0.046, 0.034]}
