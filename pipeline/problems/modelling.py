"""From a problem and its tables to a model, and from the model's solution back."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools
from kernelpipe.core.model.integers import Digits
from kernelpipe.core.model.model import (
    AT_LEAST_ONE,
    AT_MOST_ONE,
    PERMANENT,
    UNLIMITED,
    Model,
    coverage,
)
from kernelpipe.core.model.traits import Trait
from kernelpipe.pipeline.problems.maximal import made_maximal
from kernelpipe.pipeline.problems.objective import Objective
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.storage.building.demands import demand_table
from kernelpipe.storage.lake import schemas
from kernelpipe.storage.lake.runs import Chosen
from kernelpipe.storage.lake.tables import Tables


def _plain(traits: Trait, h: Hypergraph, profits: Any, penalties: Any) -> Model:
    usual = AT_LEAST_ONE if Trait.COVERING in traits else AT_MOST_ONE
    return Model(h, profits, usual, penalties=penalties, is_clique=Trait.CLIQUE in traits)


def model_of(problem: Problem, tables: Tables, h: Hypergraph) -> Model:
    """In whole units. `h` has its edges, and a limit is the easiest of the curve."""
    traits, penalties = problem.model_traits, None
    if problem.has_limit:
        costs, values = problem.costs(tables).units, problem.values(tables).units
        return coverage(h, costs, values, problem.maximises, problem.at(-1).limit(tables))
    if Trait.RANGES in traits:
        low, high = problem.ranges(tables)
        return Model(h, problem.profits(tables), lows=low, highs=high)
    if problem.penalties and tables.removable_edges and (scale := problem.scale(tables)):
        penalties = np.concatenate(list(map(scale.penalty_units, tables.penalties())))
    profits = problem.profits(tables) if Trait.WEIGHTS in traits else None
    return _plain(traits, h, profits, penalties)


def real_model_of(problem: Problem, tables: Tables, h: Hypergraph) -> Model:
    """The same with the user's own numbers, for an export."""
    items = problem.items(tables)
    weight: Any = items.weights() if problem.weighted else np.ones(items.count)
    if problem.has_limit:
        costs, values = problem.costs(tables), problem.values(tables)
        limit = (costs if problem.maximises else values).scale.to_real(problem.limit(tables))
        value: Any = values.real
        return coverage(h, weight, value, problem.maximises, limit)
    if problem.has_demands:
        low, high = problem.ranges(tables)
        return Model(h, problem.sense * weight, lows=low, highs=high)
    penalties = None
    if problem.penalties:
        penalties = np.nan_to_num(tables.numbers("edges", "penalty"), nan=PERMANENT)
    profits = problem.sense * weight if problem.weighted else None
    return _plain(problem.traits, h, profits, penalties)


def objective_of(problem: Problem, tables: Tables) -> Objective:
    own = _objective_of(problem, tables)
    has_flags = problem.has_limit or problem.penalties
    return replace(own, has_slack=True) if problem.is_constrained and has_flags else own


def _objective_of(problem: Problem, tables: Tables) -> Objective:
    if problem.has_limit:
        costs, values = problem.costs(tables).scale, problem.values(tables).scale
        scale = values if problem.maximises else costs
        return Objective(problem.sense, scale, of_costs=costs, of_values=values)
    own = problem.scale(tables)
    if problem.complement:
        total = problem.sense * int(problem.profits(tables).sum())
        return Objective(problem.sense, own, complement_of=total)
    if not (own and tables.constant):
        return Objective(problem.sense, own)
    largest = abs(tables.constant) + np.abs(problem.items(tables).weights()).sum()
    is_coarse = math.ulp(largest) >= abs(own.to_real(1))
    return Objective(problem.sense, own, constant=tables.constant, is_coarse=is_coarse)


def plainest(problem: Problem, tables: Tables) -> Problem:
    """Demands of one make a covering or a packing, unless only ranges can show that none exists."""
    (low, high), forced = problem.ranges(tables), problem.forced
    if (low == 1).all() and (high == UNLIMITED).all():
        kind, every = Trait.COVERING, np.ones(problem.items(tables).count, np.bool_)
        is_plain = problem.is_valid(tables, ~forced.outside if forced else every)
    elif not low.any() and (high == 1).all():
        kind, is_plain = Trait.PACKING, not forced or problem.is_valid(tables, forced.inside)
    else:
        return problem
    if is_plain and (problem.weighted or problem.maximises == (kind is Trait.PACKING)):
        return replace(problem, traits=kind | problem.traits & Trait.WEIGHTS)
    return problem


def kernel_extras(kernel: Model) -> dict[str, pa.Table]:
    """What its edges ask, for a problem whose name does not say that."""
    if kernel.amounts is None:
        return {"demands": _kernel_demands(kernel)}
    h, is_upper = kernel.h, kernel.capped | (kernel.high == kernel.low)
    low, high = np.where(kernel.needy, kernel.low, -np.inf), np.where(is_upper, kernel.high, np.inf)
    amounts = np.arange(h.edges, dtype=np.int32).repeat(h.sizes), h.pins, kernel.amounts * 1.0
    return {
        "demands": demand_table(h.edges, low, high, real=True),
        "amounts": pa.table(amounts, schema=schemas.AMOUNTS),
    }


def _kernel_demands(kernel: Model) -> pa.Table:
    if not kernel.has_ranges:
        return demand_table(kernel.edges, *kernel.usual)
    sides = [
        (chunk.low, np.where(chunk.capped | (chunk.high == chunk.low), chunk.high, UNLIMITED))
        for chunk in kernel.chunks()
    ]
    low, high = np.concatenate([np.empty((2, 0), np.int64), *sides], axis=1)
    return demand_table(kernel.edges, low, high)


def _without_idle(problem: Problem, tables: Tables, chosen: Bools) -> Bools:
    """Rules take all that is free, but nobody wants what covers nothing."""
    idle = chosen & (problem.items(tables).weights() == 0)
    if not idle.any() or not (problem.on_sets or problem.derive is None):
        return chosen
    idle[tables.looped()] = False
    for first, batch in tables.batches():
        idle[first + np.flatnonzero(batch.sizes) if problem.on_sets else batch.pins] = False
    return chosen & ~(idle & ~problem.forced.inside if problem.forced else idle)


def start_of(problem: Problem, tables: Tables, chosen: Chosen) -> Bools:
    """The model's solution, from the problem's."""
    if not problem.is_constrained:
        return problem.flip(chosen)
    from kernelpipe.pipeline.problems.formulation import formulation

    return formulation(problem, tables).start(chosen)


def solution_of(problem: Problem, tables: Tables, lifted: Bools) -> Chosen:
    """From the model's solution of the instance."""
    if problem.is_constrained:
        counts = Digits(*problem.terms(tables).bounds).counts(lifted)
        return counts if tables.has_repeats else counts > 0
    scale = None if problem.has_limit or problem.has_demands else problem.scale(tables)
    if scale:
        lifted = scale.without_hopeless(problem.items(tables), lifted)
    chosen = problem.flip(lifted)
    if scale and not problem.maximises:
        return _without_idle(problem, tables, chosen)
    return made_maximal(problem, tables, chosen)


def packed(chosen: Chosen) -> bytes:
    """For `Options.initial`."""
    return (np.packbits(chosen) if chosen.dtype == np.bool_ else chosen).tobytes()


def unpacked(initial: bytes, problem: Problem, tables: Tables) -> Chosen:
    if tables.has_repeats:
        return np.frombuffer(initial, np.int64)
    bits = np.frombuffer(initial, np.uint8)
    return np.unpackbits(bits, count=problem.items(tables).count).view(np.bool_)
