"""The Eurocode members in OpenTURNS, built from the set's numbers without any of Calib's code.

The limit states are formulas with exact gradients, which is OpenTURNS' fastest form, but for `in_python`.
"""

import itertools
import math
import tomllib
from dataclasses import dataclass
from importlib.resources import files

import numpy as np
import openturns as ot

ot.Log.Show(ot.Log.NONE)
NAMES = ["XR", "R", "XE", "G", "P", "XQ", "Q"]


def _log_parameters(mean, cov):
    variance = math.log1p(cov**2)
    return math.log(mean) - variance / 2, math.sqrt(variance)


@dataclass(frozen=True)
class Member:
    mode: dict
    load: dict
    a_q: float
    a_g: float

    @property
    def weight(self):
        return self.mode["weight"] * self.load["weight"]

    @property
    def marginals(self):
        mode, load = self.mode, self.load
        return [
            ot.LogNormal(*_log_parameters(mode["XR_mean"], mode["XR_cov"])),
            ot.LogNormal(*_log_parameters(1, mode["R_cov"])),
            ot.LogNormal(*_log_parameters(1, 0.1)),
            ot.Normal(1, mode["G_cov"]),
            ot.Normal(1, 0.1),
            ot.LogNormal(*_log_parameters(load["XQ_mean"], load["XQ_cov"])),
            ot.GumbelMuSigma(1, load["Q_cov"]).getDistribution(),
        ]

    def size(self, g_g, g_q):
        mu, sigma = _log_parameters(1, self.mode["R_cov"])
        strength = self.mode.get("r_k", math.exp(mu - 1.6448536269514722 * sigma))
        permanent = (1 - self.a_q) * (self.a_g * self.mode["g_k"] + 1 - self.a_g)
        return self.mode["gM"] / strength * (g_g * permanent + g_q * self.a_q * self.load["q_k"])

    def _formula(self, z, xr, r, xe, g, p, xq, q):
        permanent = f"{1 - self.a_q} * ({self.a_g} * {g} + {1 - self.a_g} * {p})"
        return f"{z} * {xr} * {r} - {xe} * ({permanent} + {self.a_q} * {xq} * {q})"

    def event(self, z):
        """Failure, in the variables' own space."""
        g = ot.SymbolicFunction(NAMES, [self._formula(z, *NAMES)])
        variables = ot.RandomVector(ot.JointDistribution(self.marginals))
        return ot.ThresholdEvent(ot.CompositeRandomVector(g, variables), ot.Less(), 0.0)

    def transformed(self, z):
        """g of standard normals, transformed by hand, as a formula."""
        terms = []
        for name, marginal in zip(NAMES, self.marginals, strict=True):
            a, b = marginal.getParameter()[:2]
            terms.append(
                {
                    "LogNormal": f"exp({a} + {b} * {name})",
                    "Normal": f"({a} + {b} * {name})",
                    "Gumbel": f"({b} - {a} * log(-log(1 - 0.5 * erfc({name} / {math.sqrt(2)}))))",
                }[marginal.getName()]
            )
        return ot.SymbolicFunction(NAMES, [self._formula(z, *terms)])

    def in_python(self, z):
        """The same as a Python function, whose gradient comes from differences, as Calib's does."""
        (xr, r, xe, g, p, xq, q), a_q, a_g = (m.getParameter() for m in self.marginals), self.a_q, self.a_g
        xr, r, xe, g, p, xq, q = map(tuple, (xr, r, xe, g, p, xq, q))

        def margin(u):
            strength = z * math.exp(xr[0] + xr[1] * u[0] + r[0] + r[1] * u[1])
            permanent = (1 - a_q) * (a_g * (g[0] + g[1] * u[3]) + (1 - a_g) * (p[0] + p[1] * u[4]))
            load = q[1] - q[0] * math.log(-math.log1p(-0.5 * math.erfc(u[6] / math.sqrt(2))))
            variable = a_q * math.exp(xq[0] + xq[1] * u[5]) * load
            return [strength - math.exp(xe[0] + xe[1] * u[2]) * (permanent + variable)]

        return ot.PythonFunction(len(NAMES), 1, margin)


def members(count=10):
    """The set's members in its own order, with `count` load ratios."""
    axes = tomllib.loads((files("calibration_sets") / "eurocode.toml").read_text("utf-8"))["structures"]
    return [
        Member(mode, load, float(a_q), a_g)
        for mode, load in itertools.product(axes["mode"]["rows"], axes["load"]["rows"])
        for a_q in np.linspace(mode["aQ_min"], mode["aQ_max"], count)
        for a_g in axes["aG"]["values"]
    ]


def form(event):
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(event.getAntecedent().getDistribution().getMean())
    analysis = ot.FORM(solver, event)
    analysis.run()
    return analysis.getResult()


def bare_beta(function):
    solver = ot.AbdoRackwitz(ot.NearestPointProblem(function, 0.0))
    solver.setStartingPoint([0.0] * len(NAMES))
    solver.run()
    return solver.getResult().getOptimalPoint().norm()


def sampled_pf(event, cov):
    """FORM, then importance sampling about its design point."""
    sampling = ot.PostAnalyticalImportanceSampling(form(event))
    sampling.setMaximumCoefficientOfVariation(cov)
    sampling.setBlockSize(1000)
    sampling.setMaximumOuterSampling(10_000)
    sampling.run()
    return sampling.getResult().getProbabilityEstimate()
