"""A class for each family, made from the keys of its spec. `_stubs.py` writes this module's type stub."""

from inspect import Parameter, Signature

from . import _keys
from ._model import Model


def _class_of(family: _keys.Family) -> type[Model]:
    words = [*_keys.keywords(family.name, "model"), *_keys.LATER_TABLES]
    parameters = [Parameter(word, Parameter.KEYWORD_ONLY, default=None) for word in words]
    signature = Signature([Parameter("data", Parameter.POSITIONAL_OR_KEYWORD, default=None), *parameters])
    members = {"family": family.name, "__doc__": _keys.documentation(family), "__signature__": signature}
    return type(family.class_name, (Model,), members)


Model._classes.update({name: _class_of(family) for name, family in _keys.FAMILIES.items()})
globals().update({own.__name__: own for own in Model._classes.values()})
__all__ = [own.__name__ for own in Model._classes.values()]
