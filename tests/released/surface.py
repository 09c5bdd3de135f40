"""Describe the public surface as nested JSON, and say what one description has lost from another."""

import inspect
import json

import numpy as np
import pandas as pd
import rioxarray  # noqa: F401 (registers .rio)
import typer
import xarray as xr

import voltine
from voltine.cli import app
from voltine.config import Config


def losses(released, today, where=""):
    """What `today` no longer offers. Mappings and lists may grow, and anything else must be equal.

    >>> losses({"a": [1, 2], "b": "x", "c": {}}, {"a": [2, 3], "b": "y", "d": {}})
    ['/a lost 1', "/b was 'x' and is 'y'", '/c is gone']
    """
    if isinstance(released, dict) and isinstance(today, dict):
        found = []
        for key, value in released.items():
            found += losses(value, today[key], f"{where}/{key}") if key in today else [f"{where}/{key} is gone"]
        return found
    if isinstance(released, list) and isinstance(today, list):
        return [f"{where} lost {item!r}" for item in released if item not in today]
    if where.endswith("/required") and set(today.split()) <= set(released.split()):
        return []  # what was required may become optional
    return [] if released == today else [f"{where} was {released!r} and is {today!r}"]


def signature(function):
    """Each argument's kind, place and default. `required` is text, so that it cannot grow."""
    arguments, required = {}, []
    for place, (name, argument) in enumerate(inspect.signature(function).parameters.items()):
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            arguments[argument.kind.description] = "accepted"
            continue
        arguments[name] = argument.kind.description
        if argument.kind != argument.KEYWORD_ONLY:
            arguments[name] += f" {place}"
        if argument.default is argument.empty:
            required.append(name)
        else:
            arguments[name] += f" = {argument.default!r}"
    return {"arguments": arguments, "required": " ".join(sorted(required))}


def api():
    """The public names. Result classes are not built by users, so `results` describes them instead."""
    described = {}
    for name in voltine.__all__:
        value = getattr(voltine, name)
        if inspect.isclass(value):
            described[name] = {"bases": [base.__name__ for base in value.__mro__ if base.__module__ == "builtins"]}
        else:
            described[name] = signature(value) if callable(value) else {}
    return described


def example_results():
    """What each public function returns for a little simulated data."""
    random = np.random.default_rng(1)
    counts = pd.MultiIndex.from_product([range(12), range(2015, 2020), range(1, 27)], names=["site", "year", "week"])
    counts = counts.to_frame(index=False)
    counts["count"] = random.poisson(8 * np.exp(-(((counts["week"] - 13) / 4) ** 2)))

    sites = pd.DataFrame({"site": range(120), "forest": random.random(120), "north": random.random(120)})
    sites["animals"] = random.poisson(2 * sites["forest"])
    visits = sites.loc[sites.index.repeat(4)].reset_index(drop=True)
    visits["count"] = random.binomial(visits["animals"], 0.5)
    visits["detected"] = visits["count"] > 0
    visits["year"] = 2015 + visits.index % 2

    # `abundance_index` takes these through `**model`, so its signature does not show them.
    model = {"family": "poisson", "curve": "mixture", "broods": 1, "spread": "shared", "mu_slopes": "per_brood"}
    model |= {"spline_df": 10} | dict.fromkeys(["mu", "sigma", "weight", "survival", "detection"], "~ 1")
    series = voltine.abundance_index(counts, replicates=20, **model)
    group = series.index.assign(species="Blue"), {"Blue": series.replicates}
    records = visits[visits["detected"]].assign(
        species="Blue", date=1, x=1e5 * visits["forest"], y=1e5 * visits["north"]
    )
    return {
        "fit_gai": voltine.fit_gai(counts[counts["year"] == 2015]),
        "abundance_index": series,
        "fit_dynamic": voltine.fit_dynamic(counts),
        "fit_nmixture": voltine.fit_nmixture(visits),
        "fit_occupancy": voltine.fit_occupancy(visits, psi="~ forest"),
        "fit_presence_only": voltine.fit_presence_only(sites.assign(present=sites["animals"] > 0), psi="~ forest"),
        "fit_bayesian_occupancy": voltine.fit_bayesian_occupancy(visits, warmup=20, samples=20),
        "fit_trends": voltine.fit_trends(series.index, series.replicates),
        "build_indicator": voltine.build_indicator(*group),
        "fit_thin_plate": voltine.fit_thin_plate(*sites[["forest", "north", "animals"]].to_numpy(float).T),
        "fit_space_time": voltine.fit_space_time(visits, psi="~ forest", replicates=20),
        "smooth_index": voltine.smooth_index(series.index, series.replicates),
        "assess_indicator": voltine.assess_indicator(*group),
        "assess_adequacy": voltine.assess_adequacy(records),
        "recording_effort": voltine.recording_effort(visits, sites),
        "red_list_evidence": voltine.red_list_evidence(series.index, series.replicates, records=records),
    }


def contents(value):
    """The names or axes by which a caller reaches into a value."""
    if isinstance(value, pd.DataFrame):
        return {"columns": list(value.columns)}
    if isinstance(value, pd.Series):
        return {"name": value.name, "index": value.index.name}
    if isinstance(value, dict):
        return {"keys": list(value)}
    return {"axes": value.ndim} if isinstance(value, np.ndarray) else {}


def members(result, calls):
    """Fields, properties and instance attributes alike, and methods with what those in `calls` return."""
    described = {}
    for name in (name for name in dir(result) if not name.startswith("_")):
        member = getattr(result, name)
        described[name] = signature(member) if callable(member) else contents(member)
        if name in calls and callable(member):
            described[name]["returns"] = contents(member(*calls[name]))
    return described


def results():
    """The class and the members of each function's result."""
    occupancy = {"parameters": (), "predict": (), "index": ()}
    calls = {
        "fit_gai": {"parameters": (), "sites": (), "flight_curve": (), "redundancy": ()},
        "fit_occupancy": occupancy | {"diagnostics": [("forest", "north")]},
        "fit_presence_only": occupancy,
        "fit_thin_plate": {"predict": [np.zeros(2), np.ones(2)]},
        "fit_space_time": {"predict": (), "change": ()},
    }
    classes = {name: getattr(voltine, name) for name in voltine.__all__ if inspect.isclass(getattr(voltine, name))}
    described = {}
    for function, result in example_results().items():
        described[function] = contents(result) or {
            "classes": [name for name, public in classes.items() if isinstance(result, public)],
            "members": members(result, calls.get(function, {})),
        }
    return described


def commands():
    """Each command's flags and positional arguments, with their defaults."""
    group = typer.main.get_command(app)
    described = {}
    for name, command in {"voltine": group, **group.commands}.items():
        positionals = [one for one in command.params if one.param_type_name == "argument"]
        options = [one for one in command.params if one.param_type_name == "option"]
        described[name] = {
            "positionals": {str(place): str(one.default) for place, one in enumerate(positionals)},
            "flags": {flag: str(one.default) for one in options for flag in one.opts},
            "n_required": sum(one.required for one in command.params),
        }
    return described


def config():
    """Every key by its dotted path, with its choices and the keys that it requires. Defaults are left out."""
    schema = Config.model_json_schema()
    described = {}

    def visit(node, path):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        key = described.setdefault(path or ".", {})
        if choices := [node["const"]] if "const" in node else node.get("enum"):
            key.setdefault("choices", []).extend(choices)
        if "properties" in node:
            key["required"] = " ".join(sorted(node.get("required", [])))
        for alternative in [*node.get("anyOf", []), *node.get("oneOf", []), *node.get("allOf", [])]:
            visit(alternative, path)
        if "items" in node:
            visit(node["items"], path)
        if isinstance(node.get("additionalProperties"), dict):
            visit(node["additionalProperties"], f"{path}.NAME")
        for name, child in node.get("properties", {}).items():
            visit(child, f"{path}.{name}".lstrip("."))

    visit(schema, "")
    return described


def tables(folder):
    """The columns of a results folder's tables."""
    return {path.name: list(pd.read_csv(path, nrows=0)) for path in sorted(folder.glob("tables/[!.]*.csv"))}


def cubes(folder):
    """The variables of a results folder's cubes, each with its dimensions in order."""
    described = {}
    for path in sorted(folder.glob("[!.]*.zarr")):
        cube = xr.open_zarr(path, chunks=None, zarr_format=2, decode_coords="all")
        described[path.name] = {
            "variables": {name: " ".join(cube[name].dims) for name in sorted(cube.variables)},
            "attributes": sorted(cube.attrs),
            "crs": str(cube.rio.crs),
        }
    return described


def provenance(folder):
    """The keys of a results folder's provenance."""
    record = json.loads((folder / "provenance.json").read_text(encoding="utf-8"))
    return {"keys": list(record), "fits": list(record["fits"]), "config": list(record["config"])}


INTERFACE = {"api": api, "results": results, "commands": commands, "config": config}
OUTPUTS = {"tables": tables, "cubes": cubes, "provenance": provenance}
