"""Design a flexible pension scheme with `global-clustering` and constraints.

The model is section 3.1 of Pál, *Global optimization algorithms for bound constrained problems*,
2010. Workers know their own life expectancy t, and the government does not. It offers a menu of
yearly benefits b_t and lengths of service R_t that maximises welfare, balances its books, and gives
no one a reason to pick another's entry. The text gives no parameter values: these are our own.

The text leaves the contribution rate to the government too, where it is fixed here. Its penalty for
the constraints is not specified: `minimize` uses an augmented Lagrangian.
"""

import numpy as np
import scipy.optimize

from gotune import minimize

LIFESPANS = np.arange(52, 59)  # t, in years from the start of work.
SHARES = np.full(len(LIFESPANS), 1 / len(LIFESPANS))  # f_t
CONTRIBUTION = 0.2  # τ, as a share of the wage.


def retired_utility(benefit):
    """w(b): a year's utility, with falling returns to income."""
    return 4.1 - 2 / np.sqrt(benefit)


WORKING_UTILITY = retired_utility(1 - CONTRIBUTION) - 1.4  # ū: the net wage, less the toil.


def lifetime_utility(benefits, service):
    """Eq. 3."""
    retired = retired_utility(benefits)
    return (WORKING_UTILITY - retired) * service + retired * LIFESPANS


def negated_welfare(x):
    """Eq. 2, with ψ = log."""
    return -np.log(lifetime_utility(*x.reshape(2, -1))) @ SHARES


def balance(x):
    """Eq. 4: contributions less benefits."""
    benefits, service = x.reshape(2, -1)
    return ((CONTRIBUTION + benefits) * service - LIFESPANS * benefits) @ SHARES


def incentives(x):
    """Eq. 5: what each worker gains over taking the entry meant for a year's shorter life."""
    benefits, service = x.reshape(2, -1)
    return np.diff(lifetime_utility(benefits, service)) - retired_utility(benefits[:-1])


bounds = [(0.5, 1.0)] * len(LIFESPANS) + [(35, 50)] * len(LIFESPANS)
constraints = [scipy.optimize.NonlinearConstraint(c, 0, 0) for c in (balance, incentives)]

result = minimize(
    negated_welfare, bounds, method="global-clustering", constraints=constraints, rng=0
)
reference = scipy.optimize.minimize(
    negated_welfare,
    np.mean(bounds, axis=1),
    method="SLSQP",
    bounds=bounds,
    constraints=constraints,
    options={"ftol": 1e-12, "maxiter": 500},
)

print("lifespan  benefit (SLSQP)  years of service (SLSQP)")
menu = zip(LIFESPANS, *result.x.reshape(2, -1), *reference.x.reshape(2, -1), strict=True)
for lifespan, benefit, service, their_benefit, their_service in menu:
    print(f"{lifespan:8}  {benefit:.4f} ({their_benefit:.4f})  {service:.2f} ({their_service:.2f})")
print(f"welfare {-result.fun:.8f} (SLSQP {-reference.fun:.8f})")
print(f"{result.nfev} evaluations; greatest violation {result.constr_violation:.1e}")

assert result.success and reference.success
assert abs(result.fun - reference.fun) < 1e-6
np.testing.assert_allclose(result.x, reference.x, rtol=1e-2)
