"""The model, and the sum of two models."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from refimpl._input import as_floats, as_number
from refimpl._memory import require_memory
from refimpl._progress import progress_bar
from refimpl._types import Array, Indices
from refimpl.dlm._parts import (
    System,
    as_part,
    frozen,
    initial_spread,
    observation_noise,
    system_noise,
)
from refimpl.dlm._pieces import Piece, after_changes, shifted

Discount = float | Mapping[str, float] | None

AXES = {"F": 2, "G": 2, "V": 2, "W": 2, "b": 1, "g": 1}
_ARGUMENTS = (*AXES, "m0", "C0", "discount", "names", "components")


class DLM:
    """A Gaussian dynamic linear model with r series and p states.

    ::

        y_t     = b_t + F_t theta_t     + N(0, V_t)
        theta_t = g_t + G_t theta_{t-1} + N(0, W_t),    theta_0 ~ N(m0, C0)

    A leading axis of length n makes F, G, V, W, b or g vary in time, with row t-1 for
    time t. A part with a single entry may be a number, or n numbers. Each argument
    becomes a read-only attribute; ``replace`` makes a changed copy. ``a + b`` is the
    model of the sum of two independent series.

    Parameters
    ----------
    F : array_like, shape (r, p) or (n, r, p)
        The observation matrix. For one series, shape (p,) will do.
    G : array_like, shape (p, p) or (n, p, p)
        The transition matrix.
    V : array_like, shape (r, r) or (n, r, r)
        The covariance of the observation noise, which may be singular.
    W : array_like, shape (p, p) or (n, p, p)
        The covariance of the system noise, which may be singular.
    m0 : array_like, shape (p,)
        The prior mean of the state at time 0.
    C0 : array_like, shape (p, p)
        Its prior covariance, which may be singular. ``np.inf`` on the diagonal makes
        that state *diffuse*: nothing is assumed about it, and its m0 has no effect.
    b : array_like, shape (r,) or (n, r), optional
        The intercept of the observations. The default is zero.
    g : array_like, shape (p,) or (n, p), optional
        The intercept of the state. The default is zero.
    discount : float or dict, optional
        A factor in (0, 1] that adds (1/discount - 1) G C G' to W at every step, or
        factors by component, each acting on its own block.
    names : sequence of str, optional
        The labels of the states. The default is "theta1", "theta2" and so on.
    components : dict of slice, optional
        Labels for consecutive slices that cover the states. The default is one
        component, "states".

    Raises
    ------
    ValueError
        If the shapes disagree, an entry is not finite, a covariance is not symmetric
        and positive semi-definite, or a model with a diffuse state has a discount.

    See Also
    --------
    polynomial, seasonal, fourier, regression, arma : Ready-made models to add up.
    filter_states, smooth_states, forecast : Apply a model to data.

    Notes
    -----
    A diffuse start is the exact limit as the variances marked ``np.inf`` grow together.
    Until the data determine a state, or a combination such as a forecast, its variance
    is reported as inf, and its mean and covariances as NaN. `loglik` gives the constant
    in the likelihood.

    The model is introduced in :doc:`Chapter 17 </notebooks/17_filtering>`.

    Examples
    --------
    >>> DLM(F=1, G=1, V=15099, W=1469, m0=0, C0=1e7, names=["level"])
    DLM(1 series; 1 state: level)
    """

    F: Array
    G: Array
    V: Array
    W: Array
    m0: Array
    C0: Array
    b: Array
    g: Array
    discount: Discount
    names: tuple[str, ...]
    components: Mapping[str, slice]
    _system: System
    _root0: Array  # of the finite part of C0
    _diffuse: Indices
    _lengths: dict[str, int]
    _pieces: tuple[Piece, ...] = ()

    def __init__(
        self,
        F: ArrayLike,
        G: ArrayLike,
        V: ArrayLike,
        W: ArrayLike,
        m0: ArrayLike,
        C0: ArrayLike,
        b: ArrayLike | None = None,
        g: ArrayLike | None = None,
        *,
        discount: float | Mapping[str, float] | None = None,
        names: Sequence[str] | None = None,
        components: Mapping[str, slice] | None = None,
    ) -> None:
        r = p = 1
        if not (isinstance(F, float | int) and isinstance(G, float | int)):
            F, G = as_floats(F, "F"), as_floats(G, "G")
            if not (F.size and G.size):
                raise ValueError("F and G must not be empty; a model needs a state")
            p = G.shape[-1] if G.ndim > 1 else 1
            r = F.shape[-2] if F.ndim > 1 else 1
        parts = {"G": G, "F": F, "V": V, "W": W, "m0": m0, "C0": C0, "b": b, "g": g}
        labels = {"names": names, "components": components, "discount": discount}
        self._set(parts | labels, r, p, {})

    def _set(self, new: dict[str, Any], r: int, p: int, system: dict[str, Any]) -> None:
        """Check the new arguments alone, and bring the kernels' form up to date."""
        if max(r, p) < 1000:  # a bar costs more than a small model
            self._set_parts(new, r, p, system, lambda: None)
            return
        n_steps = sum((name in new) for name in (*AXES, "m0", "C0", "V", "W", "C0"))
        with progress_bar(n_steps, "building the model") as bar:
            self._set_parts(new, r, p, system, bar.update)

    def _set_parts(
        self,
        new: dict[str, Any],
        r: int,
        p: int,
        system: dict[str, Any],
        tick: Callable[[], object],
    ) -> None:
        own = vars(self)
        states = f"G gives the model {counted(p, 'state')}"
        series = f"F, with {counted(r, 'row')}, gives the model {r} series"
        shapes = {"G": (p, p), "F": (r, p), "V": (r, r), "W": (p, p), "C0": (p, p)}
        for name, shape in (shapes | {"m0": (p,), "b": (r,), "g": (p,)}).items():
            if name not in new:
                continue
            if new[name] is None and name in ("b", "g"):
                part = frozen(np.zeros(shape))
            else:
                why = series if name in ("V", "b") else states
                part = as_part(new[name], name, shape, why, name in AXES)
            own[name] = part
            if name in ("F", "G", "b", "g"):
                system[name] = part if part.ndim > len(shape) else part[None]
            tick()
        own["_lengths"] = {
            name: len(own[name]) for name in AXES if own[name].ndim > AXES[name]
        }
        _common_length(self._lengths)
        if "V" in new:
            system |= observation_noise(self.V)
            tick()
        if "W" in new:
            system["W_root"] = system_noise(self.W)
            tick()
        if "C0" in new:
            own["_root0"], own["_diffuse"] = initial_spread(self.C0)
            tick()
        if "names" in new:
            own["names"] = _as_names(new["names"], p)
        if "components" in new:
            own["components"] = _as_components(new["components"], p)
        if "discount" in new or "components" in new:
            discount = new.get("discount", own.get("discount"))
            own["discount"], system["inflation"] = _as_discount(discount, self)
        if len(self._diffuse) and len(system["inflation"]):
            raise ValueError(
                "a discount takes W from the state's variance, which C0=inf makes "
                "infinite; give every state a finite C0, or use W for the discount"
            )
        own["_system"] = System(**system)

    def replace(self, **changes: object) -> DLM:
        """Return a model of the same size with some arguments changed.

        Parameters
        ----------
        **changes
            New values for any arguments of `DLM`. Only these are checked again.

        Returns
        -------
        DLM
            The changed copy.

        Examples
        --------
        >>> from refimpl import dlm
        >>> model = dlm.DLM(F=1, G=1, V=2, W=1, m0=0, C0=1)
        >>> model.replace(V=5).V
        array([[5.]])
        """
        if unknown := set(changes) - set(_ARGUMENTS):
            raise ValueError(
                f"a DLM has no {min(unknown)!r}; choose from {', '.join(_ARGUMENTS)}"
            )
        r, p = self.F.shape[-2:]
        model = object.__new__(DLM)
        vars(model).update(vars(self))
        model._set(changes, r, p, self._system._asdict())
        vars(model)["_pieces"] = after_changes(self._pieces, changes, model.F)
        return model

    def __add__(self, other: DLM) -> DLM:
        if not isinstance(other, DLM):
            return NotImplemented
        if self.V.shape[-1] != other.V.shape[-1]:
            raise ValueError(
                f"a model of {self.V.shape[-1]} series cannot be added to one of "
                f"{other.V.shape[-1]}; their F must have equally many rows"
            )
        _common_length(
            {f"the first model's {name}": n for name, n in self._lengths.items()}
            | {f"the second's {name}": n for name, n in other._lengths.items()}
        )
        _require_room_for_sum(self, other)
        p = len(self.m0)
        labels = _number_repeats([*self.components, *other.components])
        blocks = [*self.components.values()]
        blocks += [slice(s.start + p, s.stop + p) for s in other.components.values()]
        factors = zip(labels, self._factors() + other._factors(), strict=True)
        total = DLM(
            F=_side_by_side(self.F, other.F),
            G=_block_diagonal(self.G, other.G),
            V=self.V + other.V,
            W=_block_diagonal(self.W, other.W),
            m0=_side_by_side(self.m0, other.m0),
            C0=_block_diagonal(self.C0, other.C0),
            b=self.b + other.b,
            g=_side_by_side(self.g, other.g),
            discount={label: factor for label, factor in factors if factor} or None,
            names=_number_repeats(self.names + other.names),
            components=dict(zip(labels, blocks, strict=True)),
        )
        vars(total)["_pieces"] = self._pieces + shifted(other._pieces, p)
        return total

    def _factors(self) -> list[float | None]:
        if isinstance(self.discount, Mapping):
            return [self.discount.get(label) for label in self.components]
        if self.discount is not None and len(self.components) > 1:
            raise ValueError(
                "a model with one discount for several components cannot be added "
                "to; add first, then call replace(discount=...)"
            )
        return [self.discount] * len(self.components)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a DLM never changes; use model.replace({name}=...)")

    def __getstate__(self) -> dict[str, Any]:
        state = {name: getattr(self, name) for name in (*_ARGUMENTS, "_pieces")}
        return {k: dict(v) if isinstance(v, Mapping) else v for k, v in state.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self)["_pieces"] = state.pop("_pieces", ())
        DLM.__init__(self, **state)

    def __repr__(self) -> str:
        names = self.names if len(self.names) < 7 else (*self.names[:5], "...")
        notes = [f"{self.V.shape[-1]} series"]
        notes.append(f"{counted(len(self.m0), 'state')}: {', '.join(names)}")
        if self._lengths:
            times = counted(max(self._lengths.values()), "time")
            notes.append(f"{', '.join(self._lengths)} given for {times}")
        if self.discount is not None:
            notes.append(f"discount {self.__getstate__()['discount']}")
        return f"DLM({'; '.join(notes)})"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _require_room_for_sum(first: DLM, second: DLM) -> None:
    p = len(first.m0) + len(second.m0)
    lengths = first._lengths | second._lengths
    # Each matrix is laid out and then copied, and a covariance gets a root.
    copies = 3 + 2 * lengths.get("G", 1) + 4 * lengths.get("W", 1)
    require_memory(8 * copies * p * p, f"a model of {p:,} states", "use fewer states")


def _common_length(lengths: dict[str, int]) -> None:
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {n}" for name, n in lengths.items())
        raise ValueError(f"parts that vary must cover equally many times, but {found}")


def _as_names(names: Sequence[str] | None, p: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"theta{i + 1}" for i in range(p))
    is_list = isinstance(names, Iterable) and not isinstance(names, str)
    labels = tuple(map(str, names if is_list else [names]))
    if len(labels) != p or len(set(labels)) != p:
        raise ValueError(f"names is {names!r}; give {counted(p, 'distinct name')}")
    return labels


def _as_components(blocks: Mapping[str, slice] | None, p: int) -> Mapping[str, slice]:
    if blocks is None:
        return MappingProxyType({"states": slice(0, p)})
    if isinstance(blocks, Mapping) and all(type(s) is slice for s in blocks.values()):
        spans = {str(label): range(p)[block] for label, block in blocks.items()}
        in_order = [i for span in spans.values() for i in span]
        if in_order == list(range(p)) and all(spans.values()):
            return MappingProxyType(
                {k: slice(s[0], s[-1] + 1) for k, s in spans.items()}
            )
    raise ValueError(
        f"components is {blocks!r}; give a dict of slices that cover the "
        f"{counted(p, 'state')} in order, each once"
    )


def _as_discount(discount: Discount, model: DLM) -> tuple[Discount, Array]:
    p = len(model.m0)
    if discount is None:
        return None, frozen(np.empty((0, p)))
    if not isinstance(discount, Mapping):
        factor = _as_factor(discount, "discount")
        return factor, frozen(np.full((1, p), np.sqrt((1 - factor) / factor)))
    factors, inflation = {}, np.zeros((len(discount), p))
    for row, label in zip(inflation, discount, strict=True):
        if label not in model.components:
            raise ValueError(
                f"discount names {label!r}, but the model's components are "
                f"{list(model.components)}"
            )
        factors[label] = factor = _as_factor(discount[label], f"discount[{label!r}]")
        row[model.components[label]] = np.sqrt((1 - factor) / factor)
    return MappingProxyType(factors), frozen(inflation)


def _as_factor(value: Any, name: str) -> float:
    if (factor := as_number(value, name, above=0)) > 1:
        raise ValueError(f"{name} is {value}; it must lie above 0 and be at most 1")
    return factor


def _number_repeats(labels: Sequence[str]) -> list[str]:
    """Number the repeats: level, level 2, level 3."""
    chosen: dict[str, None] = {}
    given = set(labels)
    for label in labels:
        candidate, number = label, 1
        while candidate in chosen or (number > 1 and candidate in given):
            number += 1
            candidate = f"{label} {number}"
        chosen[candidate] = None
    return list(chosen)


def _side_by_side(left: Array, right: Array) -> Array:
    p = left.shape[-1]
    both = np.empty(
        (*max(left.shape[:-1], right.shape[:-1], key=len), p + right.shape[-1])
    )
    both[..., :p], both[..., p:] = left, right
    return both


def _block_diagonal(first: Array, second: Array) -> Array:
    p, size = first.shape[-1], first.shape[-1] + second.shape[-1]
    both = np.zeros((*(first.shape[:-2] or second.shape[:-2]), size, size))
    both[..., :p, :p], both[..., p:, p:] = first, second
    return both
