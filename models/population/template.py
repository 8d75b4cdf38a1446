"""Builds a person's template from their points in the space, and scores probes against templates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.population.familiarity import Suspicion, evened_length, fault_likeness
from models.population.features import EPOCH_SECONDS
from models.population.space import Space
from models.windows import Array

# A template keeps so many of the directions in which its person's own signal wanders most.
OWN_DIRECTIONS = 2
# A difference in such a direction is half forgiven if the person's variance along it is this share of a
# typical person's variance on all axes together.
_WANDER_SHARE = 0.15
# Templates are held as 16-bit fixed point, so that ten thousand fit in a few megabytes.
_STEPS_PER_UNIT = 4096
_MOST_STEPS = 32767
_TEMPLATES_AT_ONCE = 128
_LEAST_SQUARED_DISTANCE = 1e-3  # keeps the score of a perfect match finite
# Strangers reach high scores far more often when their signal is bland, or when a fault may explain their
# likeness. The penalties for both therefore come off the part of a score that is above this.
_HIGH_SCORE = 1.7
# Where a fault's penalty is larger than that part, this share of the rest is taken off too.
_PENALTY_SHARE_BELOW = 0.1


@dataclass(frozen=True, eq=False, slots=True)
class Template:
    """What the population method has learned of one person.

    Attributes:
        rows: Fixed-point coordinates, of shape (1 + `OWN_DIRECTIONS`, axes). The first row is the person's
            centre. Each other row is a direction in which they wander, scaled by how far that is forgiven.
        blandness: The mean blandness of their epochs, from 0 to 1.
        visits: The number of visits from which it was built.
        evened_length: The centre's `familiarity.evened_length`.
        fault_likeness: The centre's cosine with the known fault that it resembles most.
    """

    rows: Array
    blandness: float
    visits: int
    evened_length: float = 1.0
    fault_likeness: float = 0.0


def build_template(space: Space, visits: Sequence[Array]) -> Template:
    """Build a template from a person's visits, each given as the `Space.locate` of its epochs.

    A long visit counts for little more than a short one, because it still shows only one placement of the
    headset. A visit of n epochs has the weight n / (n + 1).
    """
    located = np.concatenate(visits)
    points, blandness = located[:, :-1], located[:, -1]
    weights = np.concatenate([np.full(len(visit), 1 / (len(visit) + 1)) for visit in visits])
    weights /= weights.sum()

    drawn_in = _draw_in(space, points)
    deviations = (drawn_in - weights @ drawn_in) * np.sqrt(weights)[:, None]
    _, spreads, directions = np.linalg.svd(deviations, full_matrices=False)
    forgiven = spreads / np.sqrt(spreads**2 + _WANDER_SHARE * space.noise)
    own_directions = (directions * forgiven[:, None])[:OWN_DIRECTIONS]

    # With too few epochs to show so many directions, the remaining rows stay zero.
    rows = np.zeros((1 + OWN_DIRECTIONS, points.shape[1]))
    rows[0] = _draw_in(space, weights @ points)
    rows[1 : 1 + len(own_directions)] = own_directions
    return Template(
        rows=np.round(rows * _STEPS_PER_UNIT).clip(-_MOST_STEPS, _MOST_STEPS).astype(np.int16),
        blandness=float(weights @ blandness),
        visits=len(visits),
        evened_length=evened_length(space, rows[0]).item(),
        fault_likeness=fault_likeness(space, rows[0]).max().item(),
    )


def compare(space: Space, templates: Sequence[Template], probes: Array, seconds: Array) -> Array:
    """Score each probe against each template, and return an array of shape (templates, probes).

    A score rises as the probe nears the template's centre. It is then lowered for each condition under which
    strangers match more easily, so that one threshold serves every person and every look.

    Args:
        space: The space in which the templates were built.
        templates: The people to compare with.
        probes: A row for each probe, which is the mean of the `Space.locate` of its epochs.
        seconds: The usable seconds of each probe.
    """
    recipe = space.recipe
    points, probe_blandness = probes[:, :-1], probes[:, -1]
    scores, fault_penalties = _closeness_and_fault_penalties(space, templates, points)
    scores *= recipe.scale

    charged_in_full = np.minimum(fault_penalties, (scores - _HIGH_SCORE).clip(0))
    scores -= charged_in_full + _PENALTY_SHARE_BELOW * (fault_penalties - charged_in_full)

    template_blandness = np.array([template.blandness for template in templates])[:, None]
    blandness = (template_blandness + probe_blandness) / 2
    scores -= recipe.bland_discount * blandness * (scores - _HIGH_SCORE).clip(0)

    # Averaging over a longer probe, or over more visits, brings strangers closer too.
    visits = np.array([template.visits for template in templates])[:, None]
    scores -= recipe.averaging_penalty * (1 - EPOCH_SECONDS / seconds).clip(0)
    return np.asarray(scores - recipe.visits_penalty * (1 - 1 / visits) ** 2)


def _closeness_and_fault_penalties(
    space: Space, templates: Sequence[Template], points: Array
) -> tuple[Array, Array]:
    """Return the scores before scaling, and the penalties for faults. Both are (templates, points) in shape.

    One pass computes both, so that each batch of templates is unpacked from fixed point only once.
    """
    recipe = space.recipe
    suspicion = Suspicion(space, points)
    drawn_in = _draw_in(space, points)
    evened_lengths = np.array([template.evened_length for template in templates])[:, None]
    fault_likenesses = np.array([template.fault_likeness for template in templates])[:, None]
    closeness, penalties = np.empty((2, len(templates), len(points)))
    for start in range(0, len(templates), _TEMPLATES_AT_ONCE):
        batch = slice(start, start + _TEMPLATES_AT_ONCE)
        rows = np.array([template.rows for template in templates[batch]]) * (1 / _STEPS_PER_UNIT)
        centres = rows[:, 0]
        squared_distances = _squared_distances(rows, drawn_in).clip(_LEAST_SQUARED_DISTANCE)
        rarity = _rarity(space, centres)[:, None] + _rarity(space, drawn_in)
        closeness[batch] = (
            np.log(recipe.stranger_distance / squared_distances) + recipe.rarity_weight * rarity
        )
        penalties[batch] = suspicion.penalty(centres, evened_lengths[batch], fault_likenesses[batch])
    return closeness, penalties


def _squared_distances(rows: Array, points: Array) -> Array:
    """Return the squared distance from each template's centre to each point, less the part that is forgiven.

    `rows` holds the `Template.rows` of several templates as floats. The result is (templates, points).
    """
    dot_centre = rows @ rows[:, 0, :, None]
    dot_points = (rows.reshape(-1, rows.shape[-1]) @ points.T).reshape(*rows.shape[:2], -1)
    in_full = dot_centre[:, 0] - 2 * dot_points[:, 0] + (points**2).sum(axis=1)
    along_own_directions = (dot_points - dot_centre)[:, 1:]
    return np.asarray(in_full - (along_own_directions**2).sum(axis=1))


def _draw_in(space: Space, points: Array) -> Array:
    """Pull far-out points towards the origin, since a disturbed capture lies far out, even from its owner."""
    recipe = space.recipe
    length = np.linalg.norm(points, axis=-1, keepdims=True) + 1e-9
    excess = (length / recipe.plain_length).clip(1) if recipe.plain_length else length
    return np.asarray(points / excess**recipe.length_removed)


def _rarity(space: Space, points: Array) -> Array:
    """Say how unusual each point's direction is: 0 for a typical one, and less if many people share it."""
    squares = points**2 + 1e-12
    rarity_of_axes = space.between.mean() / space.between
    return np.asarray(np.log(squares @ rarity_of_axes / squares.sum(axis=1)) / 2)
