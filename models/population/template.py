"""A person as a centre in the space, with the directions in which their own signal wanders."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.population.familiarity import Suspicion, evened_length, fault_likeness
from models.population.features import EPOCH_SECONDS
from models.population.space import Space
from models.windows import Array

OWN_DIRECTIONS = 2
# Wandering is half forgiven where its variance is this share of a typical person's on all axes together.
_WANDER_SHARE = 0.15
# Templates are held as 16-bit fixed point, so that ten thousand fit in a few megabytes.
_STEPS_PER_UNIT = 4096
_BATCH = 128
# Strangers whose signal is bland reach high scores far more often, so those scores are discounted.
_DISCOUNTED_ABOVE = 1.7
# The same holds for likeness that a fault may explain, but some of that penalty goes on below.
_PENALTY_BELOW = 0.1


@dataclass(frozen=True, eq=False, slots=True)
class Template:
    rows: Array  # the centre, then each direction, scaled by how far it is forgiven
    blandness: float
    visits: int
    # Both are of the centre.
    evened_length: float = 1.0
    fault_likeness: float = 0.0


def build_template(space: Space, visits: Sequence[Array]) -> Template:
    """Each visit has a point per epoch. A long visit counts little more, being still one wearing."""
    located = np.concatenate(visits)
    points, blandness = located[:, :-1], located[:, -1]
    weights = np.concatenate([np.full(len(visit), 1 / (len(visit) + 1)) for visit in visits])
    weights /= weights.sum()
    drawn_in = _draw_in(space, points)
    deviations = (drawn_in - weights @ drawn_in) * np.sqrt(weights)[:, None]
    _, spreads, directions = np.linalg.svd(deviations, full_matrices=False)
    forgiven = spreads / np.sqrt(spreads**2 + _WANDER_SHARE * space.noise)
    rows = np.zeros((1 + OWN_DIRECTIONS, points.shape[1]))
    rows[0] = _draw_in(space, weights @ points)
    rows[1 : 1 + len(directions)] = (directions * forgiven[:, None])[:OWN_DIRECTIONS]
    return Template(
        np.round(rows * _STEPS_PER_UNIT).clip(-32767, 32767).astype(np.int16),
        float(weights @ blandness),
        len(visits),
        evened_length(space, rows[0]).item(),
        fault_likeness(space, rows[0]).max().item(),
    )


def compare(space: Space, templates: Sequence[Template], probes: Array, seconds: Array) -> Array:
    """Scores, a row per template and a column per probe. A probe is the mean of its epochs' points."""
    suspicion = Suspicion(space, probes[:, :-1])
    recipe, probe_blandness, probes = space.recipe, probes[:, -1], _draw_in(space, probes[:, :-1])
    scores, penalties = np.empty((2, len(templates), len(probes)))
    lengths = np.array([template.evened_length for template in templates])[:, None]
    likeness = np.array([template.fault_likeness for template in templates])[:, None]
    for start in range(0, len(templates), _BATCH):
        batch = slice(start, start + _BATCH)
        rows = np.array([template.rows for template in templates[batch]]) * (1 / _STEPS_PER_UNIT)
        centres = rows[:, 0]
        with_centre = rows @ centres[..., None]
        with_probe = (rows.reshape(-1, rows.shape[-1]) @ probes.T).reshape(*rows.shape[:2], -1)
        squared_distance = with_centre[:, 0] - 2 * with_probe[:, 0] + (probes**2).sum(axis=1)
        squared_distance -= ((with_probe - with_centre)[:, 1:] ** 2).sum(axis=1)
        penalties[batch] = suspicion.penalty(centres, lengths[batch], likeness[batch])
        rarity = _rarity(space, centres)[:, None] + _rarity(space, probes)
        scores[batch] = (
            np.log(recipe.stranger_distance / squared_distance.clip(1e-3)) + recipe.rarity_weight * rarity
        )
    scores *= recipe.scale
    in_full = np.minimum(penalties, (scores - _DISCOUNTED_ABOVE).clip(0))
    scores -= in_full + _PENALTY_BELOW * (penalties - in_full)
    blandness = (np.array([template.blandness for template in templates])[:, None] + probe_blandness) / 2
    scores -= recipe.bland_discount * blandness * (scores - _DISCOUNTED_ABOVE).clip(0)
    # Averaging brings strangers closer too. Charging for it lets one threshold serve every look and template.
    visits = np.array([template.visits for template in templates])[:, None]
    scores -= recipe.averaging_penalty * (1 - EPOCH_SECONDS / seconds).clip(0)
    return np.asarray(scores - recipe.visits_penalty * (1 - 1 / visits) ** 2)


def _draw_in(space: Space, points: Array) -> Array:
    """Pull far-out points inwards: a disturbed capture lies far out, even from its owner."""
    recipe, length = space.recipe, np.linalg.norm(points, axis=-1, keepdims=True) + 1e-9
    excess = (length / recipe.plain_length).clip(1) if recipe.plain_length else length
    return np.asarray(points / excess**recipe.length_removed)


def _rarity(space: Space, points: Array) -> Array:
    """0 for a typical direction, and less for one that many people share."""
    squares = points**2 + 1e-12
    return np.asarray(np.log(squares @ (space.between.mean() / space.between) / squares.sum(axis=1)) / 2)
