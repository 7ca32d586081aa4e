"""Draws from the posterior by NumPyro's NUTS, in coordinates that the Laplace approximation makes nearly normal."""

import warnings
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from ibmtag.common.errors import InputError
from ibmtag.estimators.estimates import Estimates
from ibmtag.estimators.spatial.multistate.data import Array
from ibmtag.estimators.spatial.multistate.laplace import TAILS
from ibmtag.estimators.spatial.multistate.posterior import Posterior
from ibmtag.estimators.spatial.multistate.quantities import DIMENSIONS

_SKEWED = 0.7  # the SD of log odds above which a move is too rare for them to be normal


def require_bayes_extra() -> None:
    if not all(find_spec(package) for package in ("jax", "numpyro", "arviz")):
        raise InputError('method = "nuts" needs the bayes extra. Install it with: pip install "ibmtag[bayes]"')


def sample(posterior: Posterior, mode: Array, directions: Array) -> Any:
    """An ArviZ InferenceData. `directions @ directions.T` is the Laplace covariance."""
    import jax
    from numpyro.infer import MCMC, NUTS

    settings = posterior.settings
    transport = _Transport(mode, directions, posterior.parameters.odds)

    @jax.jit
    def potential(white: Any) -> Any:
        x, log_jacobian = transport(white)
        return posterior.objective(x) - log_jacobian

    was_double = jax.config.read("jax_enable_x64")
    jax.config.update("jax_enable_x64", True)
    try:
        chains = MCMC(
            NUTS(potential_fn=potential, target_accept_prob=0.9, max_tree_depth=8),
            num_warmup=settings.warmup,
            num_samples=settings.draws,
            num_chains=settings.chains,
            chain_method="vectorized",
            progress_bar=False,
        )
        starts = np.random.default_rng(settings.seed).normal(size=(settings.chains, len(mode)))
        chains.run(jax.random.key(settings.seed), init_params=starts, extra_fields=("energy", "num_steps"))
        x = np.asarray(jax.jit(lambda white: transport(white)[0])(chains.get_samples(group_by_chain=True)))
        statistics = {key: np.asarray(value) for key, value in chains.get_extra_fields(group_by_chain=True).items()}
    finally:
        jax.config.update("jax_enable_x64", was_double)

    arrays = posterior.quantities.arrays(posterior.parameters.rates(x))
    statistics["n_steps"] = statistics.pop("num_steps")
    return _arviz().from_dict(
        posterior=arrays | {"unconstrained": x},
        sample_stats=statistics,
        coords=posterior.quantities.coordinates,
        dims={symbol: list(DIMENSIONS[symbol]) for symbol in arrays},
        attrs={"settings": settings.model_dump_json()},
    )


def summarise(posterior: Posterior, draws: Any, laplace: Estimates) -> tuple[Estimates, pd.DataFrame, dict[str, float]]:
    """Posterior means and equal-tailed intervals; R-hat and effective sample sizes by name; and the worst of those."""
    arviz = _arviz()
    values = posterior.quantities.flatten({str(name): array.values for name, array in draws.posterior.items()})
    both = arviz.convert_to_dataset(np.concatenate([values, draws.posterior["unconstrained"].values], axis=-1))
    with np.errstate(all="ignore"):  # a fixed M has no variance
        measures = {
            "r_hat": arviz.rhat(both),
            "ess_bulk": arviz.ess(both, method="bulk"),
            "ess_tail": arviz.ess(both, method="tail"),
        }
    table = pd.DataFrame({name: measure["x"].values for name, measure in measures.items()})
    worst = {
        "max_r_hat": table["r_hat"].max(),
        "min_ess_bulk": table["ess_bulk"].min(),
        "min_ess_tail": table["ess_tail"].min(),
        "divergences": int(draws.sample_stats["diverging"].sum()),
    }
    pooled = values.reshape(-1, values.shape[-1])
    estimates = replace(
        laplace,
        value=pooled.mean(axis=0),
        spread=pooled.std(axis=0, ddof=1),
        covariance=np.cov(pooled.T),
        limits=np.quantile(pooled, TAILS, axis=0).T,
    )
    return estimates, table[: len(laplace.names)].set_axis(pd.Index(laplace.names, name="parameter")), worst


def _arviz() -> Any:
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # its import announces the next version
        import arviz
    return arviz


class _Transport:
    """Maps standard normals to `x`, with the Laplace correlations. The Jacobian keeps the posterior exact.

    The log odds of a rare move are distributed like the log of a gamma of tiny shape: a slope that may be thousands
    long, ending in a cliff that NUTS cannot cross. They take the quantiles of the generalised exponential,
    P(G < g) = (1 - exp(-g))^shape, which is close to the gamma and has a closed form.
    """

    def __init__(self, mode: Array, directions: Array, odds: np.ndarray) -> None:
        self.mode, self.sd = mode, np.linalg.norm(directions, axis=1)
        self.skewed = np.isin(np.arange(len(mode)), odds) & (self.sd > _SKEWED)
        self.shape = np.where(self.skewed, self.sd**-2, 1)
        scaled = directions / self.sd[:, None]
        values, vectors = np.linalg.eigh(scaled @ scaled.T)
        self.mixing = vectors * np.sqrt(values) @ vectors.T  # the symmetric root keeps each coordinate near its own

    def __call__(self, white: Any) -> tuple[Any, Any]:
        import jax.numpy as jnp
        from jax.scipy.special import log_ndtr

        normal = white @ self.mixing
        rare = jnp.where(self.skewed, normal, 0)
        root = log_ndtr(rare) / self.shape
        tiny = root < -20
        log_g = jnp.where(tiny, root, jnp.log(-jnp.log(-jnp.expm1(jnp.where(tiny, -1, root)))))
        log_slope = -(rare**2) / 2 + (1 - self.shape) * root + jnp.exp(log_g) - log_g
        shift = jnp.where(self.skewed, log_g - np.log(self.shape), self.sd * normal)
        return self.mode + shift, jnp.sum(jnp.where(self.skewed, log_slope, 0), axis=-1)
