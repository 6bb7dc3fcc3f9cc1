# What editors and type checkers see in place of the lazy names of __init__.py.

from geocensor.api.composition import composition as composition
from geocensor.api.diagnostics import diagnose as diagnose
from geocensor.api.difference import difference as difference
from geocensor.api.indicators import SeriesModel as SeriesModel
from geocensor.api.model import CopulaModel as CopulaModel
from geocensor.api.model import load_model as load_model
from geocensor.api.validation import validate as validate
from geocensor.base.errors import InputError as InputError
from geocensor.base.notices import Notice as Notice
from geocensor.dependence.copulas import ChiSquareCopula as ChiSquareCopula
from geocensor.dependence.copulas import GaussianCopula as GaussianCopula
from geocensor.dependence.copulas import VCopula as VCopula
from geocensor.dependence.correlation import Exponential as Exponential
from geocensor.dependence.correlation import Gaussian as Gaussian
from geocensor.dependence.correlation import Matern as Matern
from geocensor.dependence.correlation import Spherical as Spherical
from geocensor.raster.geotiff import write_geotiff as write_geotiff
from geocensor.report.plotting import plot as plot
from geocensor.wells.read import read_wells as read_wells

__version__: str
