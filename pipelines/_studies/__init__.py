"""One module for each study. It has `Options`, a Schema of its `study.*` settings, and `run(job, options)`.

A module is imported to check settings, so it imports torch and matplotlib only inside `run`.
One that needs other data than the region's also has `load_data(settings, options)`.
"""

import importlib
import pkgutil
from typing import Any

from rmrnn._errors import RmrnnError


def find_study(name: str) -> Any:
    names = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    if name not in names:
        raise RmrnnError(f"There is no study {name!r}. Choose from: {', '.join(names)}.")
    return importlib.import_module(f"{__name__}.{name}")
