"""Formulas as RMark users write them, such as "age + time", and the design matrices that they stand for."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ibmtag.common.errors import InputError

FUNCTIONS = {"I": "I", "log": "log", "exp": "exp", "sqrt": "sqrt", "scale": "scale", "C": "C", "factor": "C"}
LONGEST = 300
MOST_PRODUCTS = 10
_NAME = r"`[^`]+`|[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"(?P<function>[^\W\d][\w.]*)\s*\(|(?P<name>{_NAME})|\d+\.?\d*|\.\d+|(?P<power>\^|\*\*)\s*\d(?:\.\d+)?"
    r"(?!\s*[\d^]|\s*\*\*)|[<>=!]=|\*(?!\*)|[-+:/()<>\s]"
)


def tidied(formula: str) -> str:
    """Without R's tilde, and with 1 for MARK's dot.

    The formula library runs what it is given as Python, so only names, arithmetic and `FUNCTIONS` are let through.
    """
    text = formula.strip().removeprefix("~").strip()
    if text == ".":
        return "1"
    if not text or len(text) > LONGEST or len(re.findall(r"\*+|\^|/", text)) > MOST_PRODUCTS:
        raise ValueError(
            f'a formula has 1 to {LONGEST} characters and at most {MOST_PRODUCTS} products, as in "age + time".'
        )
    if rest := _TOKEN.sub("", text):
        raise ValueError(
            f"'{rest[0]}' has no meaning in the formula '{text}'. Write terms as in \"age * time + effort\"."
        )
    for token in _TOKEN.finditer(text):
        if token["function"] and token["function"] not in FUNCTIONS:
            raise ValueError(f"formulas have no function '{token['function']}'. Choose from: {', '.join(FUNCTIONS)}.")
    return text


def variables(formula: str) -> list[str]:
    return list(dict.fromkeys(token["name"].strip("`") for token in _TOKEN.finditer(formula) if token["name"]))


def is_product(formula: str) -> bool:
    """Whether it only crosses its variables, so that factors give each of their combinations its own value."""
    return bool(re.fullmatch(rf"1|({_NAME})(\s*[*:]\s*({_NAME}))*", formula))


def design_matrix(formula: str, values: Mapping[str, np.ndarray | pd.Categorical]) -> pd.DataFrame:
    """A row for each of the variables' `values`. As in R, a column that earlier ones make up is dropped."""
    from formulaic import model_matrix
    from formulaic.errors import FormulaicError

    names = list(values)  # users' names may be anything, so the library sees v0, v1, ...

    def plain(token: re.Match[str]) -> str:
        if token["name"]:
            return f"v{names.index(token['name'].strip('`'))}"
        return FUNCTIONS[token["function"]] + "(" if token["function"] else token[0].replace("^", "**")

    table = pd.DataFrame({f"v{place}": values[name] for place, name in enumerate(names)})
    try:
        with np.errstate(all="ignore"):
            built = model_matrix(_TOKEN.sub(plain, formula), table, na_action="ignore", context={"sqrt": np.sqrt})
        matrix = pd.DataFrame(np.asarray(built, dtype=float), columns=list(built.columns))
    except (FormulaicError, SyntaxError, TypeError, ValueError):
        raise InputError(
            f"the formula '{formula}' cannot be worked out. Check its brackets and operators, and that arithmetic "
            "stands inside I() and uses numbers, such as Time, and not factors, such as time."
        ) from None
    if not np.isfinite(matrix.to_numpy()).all():
        raise InputError(f"the formula '{formula}' gives values that are not finite, as log(0) does. Change it.")
    matrix.columns = [re.sub(r"(?<![\w.\[])v(\d+)\b", lambda found: names[int(found[1])], x) for x in matrix.columns]
    if not len(kept := _independent(matrix.to_numpy())):
        raise InputError(f"the formula '{formula}' leaves nothing to estimate. Write 1 for a constant.")
    return matrix.iloc[:, kept]


def _independent(matrix: np.ndarray) -> list[int]:
    basis, kept = np.zeros((matrix.shape[1], len(matrix))), list[int]()
    for place, column in enumerate(matrix.T):
        known, rest = basis[: len(kept)], column
        for _ in range(2):  # once more, to remove what rounding left
            rest = rest - (known @ rest) @ known
        if np.linalg.norm(rest) > 1e-9 * np.linalg.norm(column):
            basis[len(kept)] = rest / np.linalg.norm(rest)
            kept.append(place)
    return kept
