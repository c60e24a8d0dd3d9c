from .data import Data as Data
from .data import Fit as Fit
from .registry import method as method
from .registry import model as model
from .study.results import load_study as load_study
