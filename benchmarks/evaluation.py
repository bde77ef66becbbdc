"""Evaluators against their peers: 10,000 parameter sets × 100 times, on one thread.

    python benchmarks/evaluation.py [model ...]

Times are the best of several runs, on an idle machine. Errors are the worst relative error of any
state on a sample of the sets, against the closed form in 60 digits.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"

import subprocess
import sys
import tempfile
import timeit
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from hashlib import sha512
from importlib.util import find_spec

import mpmath
import numpy as np
import sympy
from scipy.integrate import solve_ivp

import episym

SETS, TIMES, SAMPLE = 10_000, 100, 4
STAGES = [f"X{k} -> {f'X{k + 1}' * (k < 6)} : k{k}*X{k}\nk{k} = {k + 1}/10" for k in range(1, 7)]
CHAIN = "\n".join([*STAGES, "X1(0) = 100", *(f"X{k}(0) := 0" for k in range(2, 7))])
CYCLE = """
A -> B : a*A
B -> C : b*B
C -> A : c*C
a = 0.9
b = 0.1
c = 0.05
A(0) = 90
B(0) = 9
C(0) = 1
"""
LOGISTIC = "N' = r*N*(1 - N/K)\nr = 0.2\nK = 1000\nN(0) = 5"
# Name → the model, and the values that make every set of a batch degenerate.
MODELS = {
    "SEIRD": ("seird", lambda v: {"R_E": 1 - v["R_I"]}),
    "birth-death": ("birth_death", lambda v: {"b": 0 * v["b"]}),
    "chain": (CHAIN, lambda v: {f"k{k}": v["k1"] for k in range(2, 7)}),
    "cycle": (CYCLE, lambda v: {"a": 4 * v["b"], "c": v["b"]}),
    "logistic": (LOGISTIC, lambda v: {"r": 0 * v["r"]}),
}


def seconds(work, runs=7):
    """Return the best time of a first run and of `runs` more."""
    # Not processor time: that of jax's own threads is booked late, so the best run would miss it.
    return min(timeit.repeat(work, number=1, repeat=runs + 1))


@contextmanager
def on_one_core():
    """Keep this thread, and those that it starts, to one core: jax has no setting that does."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def machine_speed_up(duration):
    """Return what threads gain, over about this time, at work that holds no lock and no memory."""
    data, cores = bytes(2**20), os.cpu_count()
    rounds = max(1, round(duration / seconds(lambda: sha512(data)) / cores))

    def share(_):
        return [sha512(data) for _ in range(rounds)]

    def together():
        with ThreadPoolExecutor(cores) as pool:
            list(pool.map(share, range(cores)))

    return cores * seconds(lambda: share(0), 2) / seconds(together, 2)


class Case:
    def __init__(self, name):
        text, self.degenerate = MODELS[name]
        self.load = f"episym.{'parse' if chr(10) in text else 'load'}({text!r})"
        model = self.model = episym.parse(text) if "\n" in text else episym.load(text)
        self.solution, self.states = episym.solve(model), list(model.states)
        random = np.random.default_rng(0)
        self.values = {
            name: float(model.defaults[name]) * random.uniform(0.8, 1.2, SETS)
            for name in model.inputs
        }
        self.even = float(model.start) + np.linspace(0, 60, TIMES)
        self.uneven = float(model.start) + np.sort(random.uniform(0, 60, TIMES))
        self.symbols = [model.symbols[name] for name in model.inputs]
        self.forms = [self.solution[state] for state in self.states]
        self._exact = {}

    def lambdified(self, modules):
        return sympy.lambdify([self.model.t, *self.symbols], self.forms, modules, cse=True)

    def error(self, found, t):
        """`found[state][set, time]` against mpmath."""
        if id(t) not in self._exact:
            f, sets = self.lambdified("mpmath"), np.array(list(self.values.values())).T[:SAMPLE]
            with mpmath.workdps(60):
                exact = [[f(*map(mpmath.mpf, (time, *p))) for time in t[1::4]] for p in sets]
            self._exact[id(t)] = np.array(exact, complex).real.transpose(2, 0, 1)
        found = np.array([np.asarray(state)[:SAMPLE, 1::4] for state in found])
        return np.max(np.abs(found / self._exact[id(t)] - 1))

    def evaluator(self, backend, threads=1):
        return episym.compile(self.solution, self.states, backend, threads=threads)

    def contenders(self, t):
        """Yield a name, a function that gives the states, and how many sets that covers."""
        columns = [v[:, None] for v in self.values.values()]
        for backend in ("numba", "numpy"):
            f = self.evaluator(backend)
            yield f"episym, {backend}", lambda f=f: list(f(t, self.values).values()), SETS
        plain = self.lambdified(["scipy", "numpy"])
        yield "lambdify", lambda: plain(t, *columns), SETS
        if find_spec("jax"):
            yield "jax.jit", self.jitted(t, columns), SETS
        if find_spec("heyoka"):
            yield "heyoka", self.taylor(t), 800
        yield "solve_ivp", self.integrated(t), SAMPLE

    def jitted(self, t, columns):
        import jax
        from jax.scipy import special

        jax.config.update("jax_enable_x64", True)
        upper = {"upper": lambda s, x: special.gammaincc(s, x) * special.gamma(s)}
        forms = [form.replace(sympy.uppergamma, sympy.Function("upper")) for form in self.forms]
        f = jax.jit(sympy.lambdify([self.model.t, *self.symbols], forms, [upper, "jax"], cse=True))
        arguments = [jax.numpy.asarray(a) for a in (t, *columns)]
        return lambda: jax.block_until_ready(f(*arguments))

    def equations(self, modules):
        model = self.model
        states = [model.symbols[state] for state in self.states]
        rates = [model.rates[state] for state in self.states]
        initial = sympy.lambdify(self.symbols, [model.initial[state] for state in self.states])
        return sympy.lambdify([model.t, states, *self.symbols], rates, modules), initial

    def integrated(self, t):
        rates, initial = self.equations("math")
        sets, span = np.array(list(self.values.values())).T[:SAMPLE], (self.even[0], t[-1])
        options = {"method": "DOP853", "t_eval": t, "rtol": 1e-10, "atol": 1e-14}
        return lambda: np.stack(
            [solve_ivp(rates, span, initial(*p), args=tuple(p), **options).y for p in sets], 1
        )

    def taylor(self, t):
        import heyoka

        rates, initial = self.equations([{"exp": heyoka.exp}])
        states = [heyoka.expression(f"x{k}") for k in range(len(self.states))]
        slopes = rates(heyoka.time, states, *(heyoka.par[j] for j in range(len(self.symbols))))
        system = list(zip(states, slopes, strict=True))
        integrator = heyoka.taylor_adaptive_batch(system, np.zeros((len(states), 8)))
        p = np.array(list(self.values.values()))[:, :800]
        starts = np.array(np.broadcast_arrays(*initial(*p)), float)
        early = int(t[0] > self.even[0])
        grid = np.concatenate([self.even[:early], t])[:, None].repeat(8, axis=1)

        def run():
            out = np.empty((len(states), 800, len(t)))
            for k in range(0, 800, 8):
                integrator.set_time(self.even[0])
                integrator.state[:] = starts[:, k : k + 8]
                integrator.pars[:] = p[: len(integrator.pars), k : k + 8]
                out[:, k : k + 8] = integrator.propagate_grid(grid)[-1][early:].transpose(1, 2, 0)
            return out

        return run

    @on_one_core()
    def race(self, t):
        limit = seconds(lambda: np.full((len(self.states), SETS, TIMES), 1.0))
        cells = {"numpy.full": f"{1e3 * limit:.2f}"}
        for name, work, sets in self.contenders(t):
            error, once = self.error(work(), t), seconds(work, 0)
            best = seconds(work, min(15, int(0.3 / once))) if once < 0.3 else once
            cells[name] = f"{1e3 * best * SETS / sets:,.1f} ({error:.0e})"
        return cells

    def other_targets(self):
        f, t, values = self.evaluator("numba"), self.even, self.values
        usual = seconds(lambda: f(t, values))
        degenerate = values | self.degenerate(values)
        large = {name: np.tile(value, 10) for name, value in values.items()}
        one = {name: float(value[0]) for name, value in values.items()}
        plain, threaded = self.lambdified(["scipy", "numpy"]), self.evaluator("numba", None)
        alone = seconds(lambda: f(t, large), 2)
        together = seconds(lambda: threaded(t, large), 2)
        tracemalloc.start()
        f(t, values)
        peak = tracemalloc.get_traced_memory()[1] / (8 * len(self.states) * SETS * TIMES)
        tracemalloc.stop()

        def each(work):
            return 1e6 * seconds(lambda: [work() for _ in range(100)]) / 100

        return {
            "degenerate ÷ ordinary": f"{seconds(lambda: f(t, degenerate)) / usual:.2f}",
            "one set, µs": f"{each(lambda: f(t, one)):.0f}",
            "lambdify, µs": f"{each(lambda: plain(t, *one.values())):.0f}",
            "jacobian, µs": f"{each(lambda: f.jacobian(t, one)):.0f}",
            "peak memory ÷ output": f"{peak:.2f}",
            "time for 10× the sets": f"{seconds(lambda: f(t, large), 2) / usual:.1f}×",
            f"speed-up on {os.cpu_count()} cores (of hashing)": (
                f"{alone / together:.1f} ({machine_speed_up(alone):.1f})"
            ),
            "first call, s (cached)": "{:.1f} ({:.1f})".format(*self.first_calls()),
        }

    def first_calls(self):
        script = (
            f"import time, episym\ns = episym.solve({self.load})\nbegan = time.process_time()\n"
            f"episym.compile(s)({self.even.tolist()})\nprint(time.process_time() - began)"
        )
        with tempfile.TemporaryDirectory() as folder:
            env = os.environ | {"EPISYM_CACHE_DIR": folder}
            command = [sys.executable, "-c", script]
            return [float(subprocess.check_output(command, env=env)) for _ in range(2)]


def table(title, rows):
    heads = list(next(iter(rows.values())))
    print(f"\n{title}\n\n| Model | {' | '.join(heads)} |\n|---{'|--:' * len(heads)}|")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells.values())} |", flush=True)


if __name__ == "__main__":
    cases = {name: Case(name) for name in sys.argv[1:] or MODELS}
    table("Even grid: ms (worst error)", {n: case.race(case.even) for n, case in cases.items()})
    table("Uneven grid: ms (worst error)", {n: c.race(c.uneven) for n, c in cases.items()})
    table("The Numba back end", {n: case.other_targets() for n, case in cases.items()})
