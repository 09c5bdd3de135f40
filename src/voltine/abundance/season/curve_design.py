"""Turn a model's formulas into a curve over sites' covariate profiles."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from voltine.abundance.counts import Counts
from voltine.abundance.curves.base import Curve
from voltine.abundance.curves.broods import GAP, SIZE, SPREAD, SURVIVAL, BroodCurve, Coefficients, Shape
from voltine.abundance.curves.detection import DetectedCurve
from voltine.abundance.curves.normal import NormalShape
from voltine.abundance.curves.offset import OffsetCurve
from voltine.abundance.curves.spline import SplineCurve
from voltine.abundance.curves.stopover import StopoverShape
from voltine.abundance.season.flight_curve import Flight
from voltine.abundance.spec import CLOCKS, CountModel
from voltine.inference.arrays import Array
from voltine.inference.formulas.design import build_design
from voltine.inference.formulas.predictor import Predictor
from voltine.inference.formulas.scaling import Scaling
from voltine.inference.formulas.syntax import split_formula, terms


@dataclass(frozen=True)
class CurveTemplate:
    """All that a fit learns about its covariates, so that its curve can be laid over other sites and years."""

    model: CountModel
    times: Array
    site_scaling: Scaling
    visit_scaling: Scaling
    predictors: dict[str, Predictor]
    clock_names: list[str]
    shape: Shape
    fixed: SplineCurve | None = None
    """The curve itself, where it is a spline."""

    @classmethod
    def learn(cls, model: CountModel, counts: Counts) -> Self:
        """Standardise the covariates over `counts`, and drop the columns that are aliased there."""
        by_site, by_clock = split_formula(model.survival, CLOCKS)
        formulas = {"mu": model.mu, "sigma": model.sigma, "weight": model.weight, "survival": by_site}
        site_scaling = visit_scaling = Scaling()
        predictors = {name: Predictor.constant() for name in formulas}
        if model.site_covariates:
            sites = counts.site_frame()
            site_scaling = Scaling.learn(sites, list(formulas.values()), standardise=True)
            scaled = site_scaling.apply(sites)
            for name, formula in formulas.items():
                if len(terms(formula)) > 1:
                    predictors[name] = Predictor.learn(name, formula, scaled)
        if model.visit_covariates:
            visits = pd.DataFrame(counts.visit_covariates)
            visit_scaling = Scaling.learn(visits, [model.detection], standardise=True)
            detection = Predictor.learn("detection", model.detection, visit_scaling.apply(visits))
            predictors["detection"] = detection
        fixed = None
        if model.curve == "spline":
            fixed = SplineCurve.cubic(counts.times, model.spline_df)
        elif model.curve == "gam":
            fixed = SplineCurve.natural(counts.times, counts.times[np.unique(counts.time)], model.spline_df)
        clock_names, shape = brood_shape(model.curve, counts.times, by_clock)
        return cls(model, counts.times, site_scaling, visit_scaling, predictors, clock_names, shape, fixed)

    @property
    def notes(self) -> list[str]:
        """What was filled in or dropped."""
        dropped = [note for predictor in self.predictors.values() for note in predictor.notes]
        return [*self.site_scaling.notes, *self.visit_scaling.notes, *dropped]

    def over(self, counts: Counts) -> Flight:
        """Lay the curve over these counts."""
        sites, profile = None, np.zeros(len(counts), dtype=np.int64)
        if self.model.site_covariates:
            sites = self.site_scaling.apply(counts.site_frame())
            first_entries, profile = _profiles(sites)
            sites = sites.take(first_entries)
        season = seen = self.curve(sites)
        cell = profile[counts.entry] * len(self.times) + counts.time
        detection = self.predictors.get("detection")
        if detection is not None and len(detection.names) > 1:  # a constant p cannot be told from N
            columns = detection.matrix(self.visit_scaling.apply(pd.DataFrame(counts.visit_covariates)))
            seen = DetectedCurve(season, cell, columns, [f"logit_p:{name}" for name in detection.names])
            cell = np.arange(len(cell))
        if counts.relative_effort is not None:
            seen, cell = OffsetCurve.over(seen, cell, counts.relative_effort)
        return Flight(counts, season, profile, seen, cell)

    def curve(self, profiles: pd.DataFrame | None) -> Curve:
        """The curve for rows of scaled covariates, or for the one profile of a model without any."""
        if self.fixed is not None:
            return self.fixed
        model, everyone = self.model, range(self.model.broods)

        ones = np.ones((1 if profiles is None else len(profiles), 1))
        matrices = {
            name: ones if profiles is None or len(predictor.design.columns) == 1 else predictor.matrix(profiles)
            for name, predictor in self.predictors.items()
            if name != "detection"
        }

        def group(prefix: str, name: str, slot: int, broods: range | list[int], part: slice) -> Coefficients:
            names = [f"{prefix}:{term}" for term in self.predictors[name].names[part]]
            return Coefficients(names, matrices[name][:, part], slot, broods)

        whole, own = slice(None), slice(1 if model.mu_slopes == "shared" else None)
        groups = [group(f"log_gap{b + 1}" if b else "log_mu1", "mu", GAP, [b], own) for b in everyone]
        if model.mu_slopes == "shared":  # one factor on every gap is one factor on every mean
            groups.append(group("log_mu", "mu", GAP, everyone, slice(1, None)))
        if model.spread == "shared":
            groups.append(group("log_sigma", "sigma", SPREAD, everyone, whole))
        else:
            groups += [group(f"log_sigma{b + 1}", "sigma", SPREAD, [b], whole) for b in everyone]
        groups += [group(f"logit_w{b + 1}", "weight", SIZE, [b], whole) for b in everyone[:-1]]
        if model.curve == "stopover":
            groups.append(group("logit_phi", "survival", SURVIVAL, everyone, whole))
            for slot, name in enumerate(self.clock_names, SURVIVAL + 1):
                groups.append(Coefficients([f"logit_phi:{name}"], ones, slot, everyone))
        return BroodCurve.assemble(groups, self.shape, len(self.times))


def brood_shape(curve: str, times: Array, by_clock: str = "~ 1") -> tuple[list[str], Shape]:
    """A brood's shape, and the names of its survival terms in time and age, each standardised over the season."""
    if curve != "stopover":
        return [], NormalShape(times)
    clock = (times - times.mean()) / max(times.std(), 1)
    week, age = np.meshgrid(clock, clock, indexing="ij")
    design, columns = build_design(by_clock, pd.DataFrame({"time": week.ravel(), "age": age.ravel()}))
    return list(design.columns[1:]), StopoverShape(times, columns.reshape(len(times), len(times), -1))


def _profiles(sites: pd.DataFrame) -> tuple[Array, Array]:
    """Sort the distinct rows of covariates. Return the first site that has each, and each site's place among them."""
    profile = np.zeros(len(sites), dtype=np.int64)
    first_sites = profile[:1]
    for _, column in sites.items():
        level, levels = pd.factorize(column, sort=True, use_na_sentinel=False)
        _, first_sites, profile = np.unique(profile * len(levels) + level, return_index=True, return_inverse=True)
    return first_sites, profile
