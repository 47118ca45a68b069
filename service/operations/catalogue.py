"""Every operation. Listing one here gives it its routes."""

from typing import Any

from service.operations.compare import COMPARE
from service.operations.declaration import Operation
from service.operations.fit import FIT
from service.operations.forecast import FORECAST
from service.operations.hindcast import HINDCAST
from service.operations.monte_carlo import MONTE_CARLO
from service.operations.multisite_fit import MULTISITE_FIT
from service.operations.multisite_forecast import MULTISITE_FORECAST
from service.operations.multisite_simulate import MULTISITE_SIMULATE
from service.operations.multisite_validate import MULTISITE_VALIDATE
from service.operations.simulate import SIMULATE
from service.operations.spectral_density import SPECTRAL_DENSITY
from service.operations.validate import VALIDATE

OPERATIONS: tuple[Operation[Any], ...] = (
    FIT,
    SIMULATE,
    FORECAST,
    VALIDATE,
    COMPARE,
    SPECTRAL_DENSITY,
    MONTE_CARLO,
    MULTISITE_FIT,
    MULTISITE_SIMULATE,
    MULTISITE_VALIDATE,
    HINDCAST,
    MULTISITE_FORECAST,
)
