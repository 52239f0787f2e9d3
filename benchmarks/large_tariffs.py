"""Tariffs of 195,000 classes must not hold up quotes, whether their own or another tariff's."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa

from benchmarks.timing import timed

_CLASSES, _COLD_CLIENTS = 195_000, 6
_LEVELS = {"age": 40, "zone": 25, "vehicle": 20, "bonus": 10}
_FACTORS = f"[model]\nfactors = {list(_LEVELS)}\n"
_METHODS = '[pricing]\nmethods = ["evpp", "tsper"]\n'
_PENALISED = 'smooth = ["age", "bonus"]\ncredibility = true\n'
TARIFFS = {
    "unpenalised": ("tsper", _FACTORS + _METHODS),
    "penalised": ("table", _FACTORS + _PENALISED + _METHODS + "[table]\n[commercial]\nfee = 15"),
}


def measure_beside(service, other, policy):
    """`other` names a small tariff that is in force, and which can price the `policy`."""
    policies = large_portfolio()
    own = policies.select(list(_LEVELS)).slice(0, 1).to_pylist()[0]
    for name, (method, sections) in TARIFFS.items():
        run = service.run(name, policies, sections)
        print(f"\n{name.capitalize()}, {run['portfolio']['classes']:,} classes, `{method}`:")
        with ThreadPoolExecutor(1) as pool, service.client() as ask:
            steps, latencies = pool.submit(service.put_in_force, run["run"], method), []
            while not steps.done():
                latencies.append(_quote(ask, other, policy))
                time.sleep(0.02)
        took = ", ".join(f"{step} {seconds:.1f} s" for step, seconds in steps.result().items())
        print(
            f"- {took}. Meanwhile {len(latencies)} quotes on another tariff: median "
            f"{1000 * np.median(latencies):.0f} ms, slowest {1000 * max(latencies):.0f} ms."
        )
        service.restart()
        with ThreadPoolExecutor(_COLD_CLIENTS) as pool:
            cold = [pool.submit(_first_quote, service, name, own) for _ in range(_COLD_CLIENTS)]
        print(
            f"- The slowest of {_COLD_CLIENTS} cold quotes at once, in a new process: "
            f"{max(each.result() for each in cold):.2f} s (target: under 0.5).",
            flush=True,
        )


def large_portfolio():
    """One policy a class."""
    random, shape = np.random.default_rng(3), tuple(_LEVELS.values())
    codes = np.unravel_index(random.choice(np.prod(shape), _CLASSES, replace=False), shape)
    risk = sum(0.4 * (code / size - 0.5) for code, size in zip(codes, shape, strict=True))
    claimed = random.random(_CLASSES) < 0.1 * np.exp(risk)
    amounts = claimed * random.lognormal(6.8 + risk / 2, 1).round(2)
    columns = dict(zip(_LEVELS, codes, strict=True))
    return pa.table(columns | {"exposure": np.ones(_CLASSES), "claim_amount": amounts})


def _quote(ask, name, policy):
    return timed(lambda: ask("/api/quotes", {"name": name, "policies": [policy]}))[0]


def _first_quote(service, name, policy):
    with service.client() as ask:
        return _quote(ask, name, policy)
