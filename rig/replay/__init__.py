"""A recording through today's estimators and limits."""

import sys
from types import ModuleType
from typing import Any


class _CallablePackage(ModuleType):
    """Importing this package binds `rig.replay`, which is also the name of the public function."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        from rig.replay.replaying import replay

        return replay(*arguments, **options)


sys.modules[__name__].__class__ = _CallablePackage
