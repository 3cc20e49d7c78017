"""Many runs: comparisons, sweeps and benchmarks."""

from rollplan.studies.assembly import load_study
from rollplan.studies.comparing import compare
from rollplan.studies.ranking import rank
from rollplan.studies.study import Study
from rollplan.studies.sweeping import sweep

__all__ = ["Study", "compare", "load_study", "rank", "sweep"]
