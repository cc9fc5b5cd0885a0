"""DIMACS CNF as a hypergraph.

primal: an edge is a clause's variables. literal: a clause's literals. dual: a variable's clauses.
"""

import numpy as np
import pyarrow as pa

from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.rows import RowStream
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

MODELS = ("primal", "dual", "literal")


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    model = builder.variant = options.model_among(MODELS, "primal")
    builder.heeded.add("model")
    builder.inferred["model"] = model
    stream = RowStream(source)
    header = stream.header("p")
    header.expect_sizes(4, 4, "a CNF header, 'p cnf variables clauses'")
    variables, clauses = header.columns(2).counts(["variables", "clauses"])
    if variables >= 2**30:
        raise header.error(f"{variables:,} variables is over the limit of 2^30")
    ended, open_clause = 0, False
    for rows in stream.take():
        rows.ids(-variables, 2 * variables + 1, "literal")
        real = rows.value != 0
        clause = ended + np.cumsum(~real)
        rows.refuse(
            real & (clause >= clauses),
            f"more than the {clauses:,} clauses that the header promises",
        )
        ended, open_clause = int(clause[-1]), bool(real[-1])
        clause, literal = clause[real], rows.value[real]
        variable = np.abs(literal) - 1
        if model == "dual":
            builder.add_incidences(variable, clause)
        else:
            builder.add_incidences(
                clause, variable if model == "primal" else 2 * variable + (literal < 0)
            )
    if ended + open_clause < clauses:
        raise stream.truncated(ended, clauses, "clauses")
    builder.note("the last clause lacks its 0", open_clause)
    builder.check_promise(variables, "variables", int(header.line[0]))
    builder.end_incidences(variables if model == "dual" else clauses)
    if model != "literal":
        return builder.finish(clauses if model == "dual" else variables)
    literals = np.outer(np.arange(1, variables + 1), [1, -1]).ravel()
    return builder.finish(2 * variables, pa.array(literals).cast(pa.large_string()))
