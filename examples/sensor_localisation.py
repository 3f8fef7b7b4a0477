"""Locate the sensors of a network by iterative multilateration (Pál, 2010, section 4.4).

A few anchors know where they are. Nodes within radio range measure their distance, with noise. A
sensor that hears three located nodes is placed where it best fits those distances, and then serves
as a reference itself. That fit can have a false minimum at the mirror image of the true one, which
the interval method rules out.

As in the paper, a sensor that hears more than four nodes picks four at random; the last row uses
all that it hears. The paper gives no data and no order for the sensors: this network is made up,
and the sensor that hears the most nodes goes next. The paper's estimates are only a first solution
to the fit of all the sensors at once, which is left out here.
"""

import numpy as np

from gotune import minimize

N_NODES, N_SENSORS, NOISE = 22, 8, 0.03

rng = np.random.default_rng(0)
positions = rng.random((N_NODES, 2))  # The sensors, and then the possible anchors.
distances = np.linalg.norm(positions[:, None] - positions, axis=2)
measured = distances + rng.normal(0, NOISE, distances.shape)


def misfit(x, references, ranges):
    return np.sum((np.linalg.norm(x - references, axis=1) - ranges) ** 2)


def locate(n_anchors, radio_range, n_references):
    """The estimated positions of the sensors, and how many of the fits were proved."""
    estimates = np.full((N_NODES, 2), 0.5)  # The best guess for a sensor that hears too few nodes.
    anchors = slice(N_SENSORS, N_SENSORS + n_anchors)
    is_located = np.zeros(N_NODES, dtype=bool)
    estimates[anchors], is_located[anchors] = positions[anchors], True
    n_proved = 0
    for _ in range(N_SENSORS):
        heard = (distances[:N_SENSORS] < radio_range) & is_located & ~is_located[:N_SENSORS, None]
        sensor = heard.sum(axis=1).argmax()
        references = np.flatnonzero(heard[sensor])
        if len(references) < 3:
            break
        references = rng.permutation(references)[:n_references]
        data = estimates[references], measured[sensor, references]
        result = minimize(misfit, [(0, 1), (0, 1)], args=data, method="interval", rng=0)
        estimates[sensor], is_located[sensor] = result.x, True
        n_proved += result.certified
    return estimates[:N_SENSORS], n_proved


print("anchors  range  references  proved fits  mean error")
for n_anchors, radio_range, most in [(4, 0.6, 4), (14, 0.6, 4), (4, 1.2, 4), (14, 0.6, None)]:
    estimates, n_proved = locate(n_anchors, radio_range, most)
    error = np.linalg.norm(estimates - positions[:N_SENSORS], axis=1).mean()
    print(f"{n_anchors:7}  {radio_range:5.1f}  {most or 'all':>10}  {n_proved:11}  {error:10.3f}")
