"""Read the files of CosmoMC, GetDist and cobaya."""

from __future__ import annotations

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd

from refimpl._covmat import parse_covmat
from refimpl._engine import as_path
from refimpl._input import as_number, warn_caller
from refimpl._text_files import fault
from refimpl._types import Array
from refimpl.fastslow._files.chain_file import ChainFile
from refimpl.fastslow._files.cobaya_info import is_sum, read_info
from refimpl.fastslow._files.description import (
    Description,
    read_paramnames,
    read_properties,
    read_ranges,
)
from refimpl.fastslow._files.weighted_chains import WeightedChains

_FEWEST_COOLED_ROWS = 100


def read_covmat(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a covariance matrix from a ``.covmat`` file of CosmoMC or cobaya.

    Parameters
    ----------
    path : str or path
        A text file: a comment that lists the names, then the matrix.

    Returns
    -------
    DataFrame, shape (d, d)
        The matrix, labelled by name on both axes. `sample` matches it to its parameters
        by name, or by position if the file has no names.

    Raises
    ------
    ValueError
        If the file holds no square, symmetric matrix. The message names the line.

    See Also
    --------
    write_covmat : Writes such a file.

    Notes
    -----
    :doc:`Chapter 10 </notebooks/10_planck>` starts from Planck's published matrices.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "first.covmat")
    ...     _ = path.write_text("# a b\\n4 1\\n1 9\\n")
    ...     read_covmat(path)
         a    b
    a  4.0  1.0
    b  1.0  9.0
    """
    return parse_covmat(as_path(path, "path"))


def read_chains(
    root: str | os.PathLike[str], *, burn_in: float | None = None
) -> WeightedChains:
    """Read the chain files of CosmoMC, GetDist or cobaya.

    A row holds a weight, minus the log posterior, and the parameters. The files are
    root_1.txt, root_2.txt and so on, or root.txt, or cobaya's root.1.txt, whose first
    line names the columns.

    What is beside them is read too: root.paramnames, root.ranges, root.properties.ini
    and cobaya's root.updated.yaml. They give the labels, the bounds, and which
    parameters are derived or periodic. No code in them is run. A chain that was run at
    a temperature other than 1 is reweighted, so the result is always the posterior.

    Parameters
    ----------
    root : str or path
        The files' path without the number and the extension, or the folder that holds
        cobaya's 1.txt.
    burn_in : float, optional
        The fraction of each file's rows to drop from its beginning. The default is the
        ``ignore_rows`` of root.properties.ini, or else 0. As in GetDist, nothing is
        dropped if the files say that their burn-in has been removed.

    Returns
    -------
    WeightedChains
        One chain for each file.

    Raises
    ------
    FileNotFoundError
        If there is no chain with that root.
    ValueError
        If a file is ragged, cut off or not made of numbers. The message names the line.

    Warns
    -----
    UserWarning
        If some names are missing or garbled, if cobaya's chains come without their
        settings, if root.properties.ini looks cut off, if a chain looks tempered and
        does not say so, or if cooling leaves the weight on few rows.

    See Also
    --------
    write_chains : Writes such files.

    Notes
    -----
    :doc:`Chapter 10 </notebooks/10_planck>` shows a run going to these files and back.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "run_1.txt").write_text("3 0.5 1\\n1 0.9 5\\n")
    ...     _ = pathlib.Path(folder, "run.paramnames").write_text("mu\\n")
    ...     read_chains(f"{folder}/run").mean().to_dict()
    {'mu': 2.0}
    """
    base = as_path(root, "root")
    if burn_in is not None and as_number(burn_in, "burn_in", below=1) < 0:
        raise ValueError(f"burn_in is {burn_in}; give a fraction, such as 0.3")
    paths, info = _locate(base, prefer_folder=os.fspath(root).endswith(("/", os.sep)))
    files = [ChainFile(path) for path in paths]
    model = next((file for file in files if file.header), files[0])
    for file in files:
        file.align_with(model)

    said = Description()
    names = _describe(base, info, files, model, said)
    derived = [name for name in names if name in said.derived]
    burn_in = said.ignore_rows if burn_in is None else burn_in
    tables = [
        file.checked(names, derived, 0 if said.burn_removed else burn_in)
        for file in files
    ]
    temperature = _common_temperature(files, said.temperature)
    if temperature != 1:
        _cool(tables, temperature, base, said)
    elif not model.header and (seen := model.apparent_temperature(names)) > 1.4:
        said.doubts.append(
            f"The column chi2 of {model.path} suggests a temperature of about "
            f"{seen:.2g}, and none is stated, so it has not been cooled; add the line "
            f"temperature = ... to {base.name}.properties.ini"
        )
    if said.doubts:
        warn_caller(". ".join(said.doubts))
    return WeightedChains(
        tuple(names),
        [table[:, 2:] for table in tables],
        [table[:, 0] for table in tables],
        [-table[:, 1] for table in tables],
        tuple(derived),
        {name: said.labels[name] for name in names if name in said.labels},
        said.ranges,
        periodic=tuple(name for name, is_so in said.periodic.items() if is_so),
        temperature=temperature,
        burn_removed=said.burn_removed,
    )


def beside(root: Path, ending: str) -> Path:
    return root.with_name(root.name + ending)


def chain_files(root: Path) -> list[Path]:
    return _numbered(root.parent, rf"{re.escape(root.name)}(?:[_.](\d+))?\.txt")


def _numbered(folder: Path, pattern: str) -> list[Path]:
    matches = (re.fullmatch(pattern, path.name) for path in folder.iterdir())
    numbered = sorted((int(match[1] or 0), match[0]) for match in matches if match)
    return [folder / name for _, name in numbered]


def _locate(root: Path, prefer_folder: bool) -> tuple[list[Path], Path]:
    """The chain files, and where cobaya would have put their settings."""
    paths = chain_files(root)
    inside = _numbered(root, r"(\d+)\.txt") if root.is_dir() else []
    if inside and (prefer_folder or not paths):
        return inside, root / "updated.yaml"
    if not paths:
        raise FileNotFoundError(
            f"there is no {root}_1.txt, {root}.1.txt or {root}.txt; root is the "
            "path of the chains without the number and the extension"
        )
    if len({re.sub(r"\d+\.txt$", "", path.name) for path in paths}) > 1:
        raise ValueError(
            f"{', '.join(path.name for path in paths)} seem to come from different "
            "runs; move those that you do not want"
        )
    return paths, beside(root, ".updated.yaml")


def _describe(
    root: Path, info: Path, files: list[ChainFile], model: ChainFile, said: Description
) -> list[str]:
    """Read what lies beside the chains into said, and name their columns."""
    paramnames = beside(root, ".paramnames")
    # Chains with no header are not cobaya's, whatever was once run under their root.
    if model.header and info.exists():
        read_info(info, model.header, said)
    elif "minuslogprior__0" in model.header and not paramnames.exists():
        said.doubts.append(
            f"{info} is missing, so the bounds are unknown and derived parameters "
            "count as sampled; copy it with the chains"
        )
    listed = read_paramnames(paramnames, said)
    read_ranges(beside(root, ".ranges"), said)
    read_properties(beside(root, ".properties.ini"), said)

    garbled = next((f.garbled for f in files if f.garbled and not f.header), "")
    if model.header:
        said.derived |= set(filter(is_sum, model.header))
        if garbled:
            said.doubts.append(f"{garbled}; those of {model.path.name} are used")
        return model.header
    names, d = list(listed), model.table.shape[1] - 2
    if len(names) > d:
        raise fault(
            paramnames, listed[names[d]], f"{model.path.name} has only {d} parameters"
        )
    if 0 < len(names) < d:
        said.doubts.append(
            f"{paramnames} ends at line {listed[names[-1]]} with {len(names)} names "
            f"for {d} parameters; the others are called x{len(names)} and so on"
        )
    elif not names and (garbled or info.exists() or paramnames.exists()):
        cause = garbled or f"neither {model.path} nor {paramnames.name} lists any names"
        said.doubts.append(f"{cause}; the parameters are called x0 and so on")
    for i in range(len(names), d):
        name = f"x{i}"
        while name in names:
            name += "_"
        names.append(name)
    return names


def _common_temperature(files: list[ChainFile], stated: float) -> float:
    named = [file for file in files if file.header] or files[:1]
    first = named[0].temperature(stated)
    for file in named[1:]:
        if (other := file.temperature(first)) != first:
            raise ValueError(
                f"{named[0].path} was run at temperature {first:g} and "
                f"{file.path.name} at {other:g}; give each run a root of its own"
            )
    return first


def _cool(
    tables: list[Array], temperature: float, root: Path, said: Description
) -> None:
    """Reweight rows that were drawn from the posterior to the power 1 / temperature."""
    held = np.concatenate([table[table[:, 0] > 0, 1] for table in tables])
    if not np.isfinite(held).all() or not held.any():
        raise ValueError(
            f"{root} was run at temperature {temperature:g}, and cannot be cooled "
            "without minus the log posterior in the second column of every row"
        )
    # One factor for all the chains, so that their weights stay comparable.
    best = held.min() if temperature > 1 else held.max()
    for table in tables:
        has_weight = table[:, 0] > 0
        table[has_weight, 0] *= np.exp(
            (temperature - 1) * (best - table[has_weight, 1])
        )
        table[:, 1] *= temperature
    weights = np.concatenate([table[:, 0] for table in tables])
    effective = 1 / np.sum((weights / weights.sum()) ** 2)
    if effective < _FEWEST_COOLED_ROWS:
        said.doubts.append(
            f"{root} was run at temperature {temperature:g}, and cooling it leaves the "
            f"weight on about {effective:.0f} of {len(weights):,} rows, too few to "
            "trust; run it for longer, or nearer to temperature 1"
        )
