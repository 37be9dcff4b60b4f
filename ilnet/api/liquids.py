"""`ilnet.estimate` and `ilnet.estimate_file`"""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd
import torch
from numpy.typing import ArrayLike

from ilnet import chemistry
from ilnet.api.tables import with_results
from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.errors import InputError
from ilnet.features.states import ROOM_K
from ilnet.inference.answers import require_valid
from ilnet.inference.queries import broadcast, is_single
from ilnet.inference.salt.properties import salt_properties
from ilnet.readers.options import ReadOptions
from ilnet.readers.reader import read_queries


def estimate(
    liquid: str | ArrayLike,
    T: ArrayLike = ROOM_K,
    P: ArrayLike = ATMOSPHERE,
    *,
    properties: Collection[str] | None = None,
    device: str | torch.device = "cpu",
) -> pd.DataFrame:
    """A salt's properties at `T` in K and `P` in MPa, with 90 % intervals. Arguments broadcast.

    `properties` chooses among melting, decomposition, density, viscosity, heat_capacity,
    surface_tension, conductivity and sound. With melting comes `p_liquid`, the probability that
    the salt is liquid at T. `measured` lists those that were measured for it, and `outside` those
    whose data do not reach this state. A single state that is impossible raises `InputError`; one
    of several keeps its row, with the status `invalid`.
    """
    name = chemistry.structure(liquid).name if isinstance(liquid, str) else liquid
    queries = broadcast({"liquid": name}, {"T_K": T, "P_MPa": P})
    chemistry.warn_of_protons(queries["liquid"].unique())
    table = queries.join(salt_properties(queries, properties=properties, device=device))
    return require_valid(table) if is_single(name, T, P) else table


def estimate_file(
    path: str | Path,
    T: float | None = None,
    P: float | None = None,
    *,
    properties: Collection[str] | None = None,
    as_text: bool = False,
    device: str | torch.device = "cpu",
    **options: Any,
) -> pd.DataFrame:
    """`estimate` for a list of salts, or a table that may have T and P; see `predict_file`.

    `T` and `P` fill the rows that lack them. Without those, a column that is absent means 298.15 K
    or 1 atm, but a gap in a column makes its row `invalid`.
    """
    if not is_single(T, P):
        raise InputError("with a file, give one T and one P, or columns of them")
    reading = ReadOptions(**options)
    queries = read_queries(path, ["liquid"], ["T_K", "P_MPa"], reading, typed=not as_text)
    rows, problems = queries.values.copy(), queries.problems
    for column, given, usual in (("T_K", T, ROOM_K), ("P_MPa", P, ATMOSPHERE)):
        if given is not None or rows[column].isna().all():
            rows[column] = rows[column].fillna(usual if given is None else given)
        missing = f"{column} is missing; fill it in, or give -{column[0]}"
        problems = problems.mask((problems == "") & rows[column].isna(), missing)
    answers = salt_properties(rows, problems, properties=properties, device=device)
    state = rows[["T_K", "P_MPa"]].drop(columns=queries.original.columns, errors="ignore")
    return with_results(queries, state.join(answers))
