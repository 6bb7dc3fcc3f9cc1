"""`auto`."""

from geocensor.methods.copula import fit_copula
from geocensor.methods.fitted import Fitted
from geocensor.methods.land_use import fit_copula_local
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Wells


def fit_auto(wells: Wells, settings: Settings) -> Fitted:
    return (fit_copula_local if wells.sites.land_use else fit_copula)(wells, settings)
