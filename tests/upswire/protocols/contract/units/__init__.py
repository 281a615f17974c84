"""One module for each protocol, named by its key, with a list of `SUBJECTS`."""

from importlib import import_module
from pkgutil import iter_modules

BY_PROTOCOL = {
    module.name: import_module(f".{module.name}", __name__).SUBJECTS
    for module in iter_modules(__path__)
}
