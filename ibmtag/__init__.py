"""Plan and analyse fish tagging experiments.

Before tagging, `run` a study file to see how wrong its estimates will be, `design` better release sites, or try
estimators and sample sizes with `power`. Afterwards, `read_recaptures`, then `fit` and `compare` models. `open_fields`
and `track` move fish without a study, and `plots` has every figure. Names outside `__all__` are private.
"""

import lazy_loader

__version__ = "0.1.0"

# The names are listed in __init__.pyi. Each is imported on first use, so that `import ibmtag` loads nothing heavy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
