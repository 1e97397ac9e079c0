"""Bayesian macroeconometrics: VARs, state-space, volatility, switching, factor and DSGE models.

    >>> import macrobayes as mb
    >>> frame = mb.example_data("us_quarterly")[["infl", "unemp", "tbilrate"]].loc["1960":"2007"]
    >>> fit = mb.Bvar(frame, lags=4).sample(draws=1000, seed=1)
    >>> fit.forecast(8).draws.dims
    ('draw', 'period', 'series')

`families()` lists the models. Each is a subclass of `Model`, and its help gives its keywords.
"""

import typing as _typing

if _typing.TYPE_CHECKING:
    from ._api import *  # noqa: F403

    __version__: str

    def __dir__() -> list[str]: ...

else:
    # The names are loaded on first use, so that the command line starts without pandas.
    def __getattr__(name):
        # `import *` asks for `__all__`, and without one takes the public names.
        if not name.startswith("_") or name in ("__all__", "__version__"):
            _load()
        if name not in globals():
            raise AttributeError(f"module 'macrobayes' has no attribute {name!r}")
        return globals()[name]

    def __dir__():
        _load()
        return list(globals())

    def _load():
        from . import _api, _native

        public = {name: value for name, value in vars(_api).items() if not name.startswith("_")}
        for value in public.values():
            value.__module__ = __name__
        globals().update(public, __version__=_native.VERSION)
