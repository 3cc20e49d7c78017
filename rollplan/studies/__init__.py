"""Many runs: comparisons, sweeps and rankings."""

from rollplan.studies.assembly import load_study
from rollplan.studies.comparison import compare
from rollplan.studies.grid import sweep
from rollplan.studies.ranking import rank
from rollplan.studies.study import Study

__all__ = ["Study", "compare", "load_study", "rank", "sweep"]
