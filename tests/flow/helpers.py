from functools import partial

from tkdsu.apps.catalog import is_display
from tkdsu.flow import resolve as resolving

resolve = partial(resolving.resolve, is_display=is_display)
