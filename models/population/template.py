"""A person as a centre in the space, with the directions in which their own signal wanders."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.population.space import Space
from models.windows import Array

OWN_DIRECTIONS = 2
# Wandering is half forgiven where its variance is this share of a typical person's on all axes together.
_WANDER_SHARE = 0.15
# Templates are held as 16-bit fixed point, so that ten thousand fit in a few megabytes.
_STEPS_PER_UNIT = 4096
_BATCH = 128


@dataclass(frozen=True, eq=False, slots=True)
class Template:
    rows: Array  # the centre, then each direction, scaled by how far it is forgiven


def build_template(space: Space, visits: Sequence[Array]) -> Template:
    """Each visit has a point per stretch. Days differ more than stretches do, so a long visit counts little more."""
    points = np.concatenate(visits)
    weights = np.concatenate([np.full(len(visit), 1 / (len(visit) + 1)) for visit in visits])
    weights /= weights.sum()
    drawn_in = _draw_in(space, points)
    deviations = (drawn_in - weights @ drawn_in) * np.sqrt(weights)[:, None]
    _, spreads, directions = np.linalg.svd(deviations, full_matrices=False)
    forgiven = spreads / np.sqrt(spreads**2 + _WANDER_SHARE * space.noise)
    rows = np.zeros((1 + OWN_DIRECTIONS, points.shape[1]))
    rows[0] = _draw_in(space, weights @ points)
    rows[1 : 1 + len(directions)] = (directions * forgiven[:, None])[:OWN_DIRECTIONS]
    return Template(np.round(rows * _STEPS_PER_UNIT).clip(-32767, 32767).astype(np.int16))


def compare(space: Space, templates: Sequence[Template], probes: Array) -> Array:
    """Scores, with a row per template and a column per probe. A probe is the mean of its stretches' points."""
    recipe, probes = space.recipe, _draw_in(space, probes)
    scores = np.empty((len(templates), len(probes)))
    for start in range(0, len(templates), _BATCH):
        batch = slice(start, start + _BATCH)
        rows = np.array([template.rows for template in templates[batch]]) * (1 / _STEPS_PER_UNIT)
        centres = rows[:, 0]
        with_centre = rows @ centres[..., None]
        with_probe = (rows.reshape(-1, rows.shape[-1]) @ probes.T).reshape(*rows.shape[:2], -1)
        squared_distance = with_centre[:, 0] - 2 * with_probe[:, 0] + (probes**2).sum(axis=1)
        squared_distance -= ((with_probe - with_centre)[:, 1:] ** 2).sum(axis=1)
        rarity = _rarity(space, centres)[:, None] + _rarity(space, probes)
        scores[batch] = (
            np.log(recipe.stranger_distance / squared_distance.clip(1e-3)) + recipe.rarity_weight * rarity
        )
    return scores * recipe.scale


def _draw_in(space: Space, points: Array) -> Array:
    """Pull far-out points inwards: a disturbed capture lies far out, even from its owner."""
    length = np.linalg.norm(points, axis=-1, keepdims=True) + 1e-9
    return np.asarray(points / length**space.recipe.length_removed)


def _rarity(space: Space, points: Array) -> Array:
    """0 for a typical direction, and less for one that many people share."""
    squares = points**2 + 1e-12
    return np.asarray(np.log(squares @ (space.between.mean() / space.between) / squares.sum(axis=1)) / 2)
