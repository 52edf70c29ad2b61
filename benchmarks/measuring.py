"""What the benchmarks share: saving results as they come, and judging a fit."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import bioenergetics_jax as bj

RESULTS = Path(__file__).parent / "results"


def keep(benchmark: str, **result: object) -> None:
    """Prints a result, and adds it to results/<benchmark>.jsonl."""
    line = json.dumps(result, default=float)
    print(line, flush=True)
    RESULTS.mkdir(exist_ok=True)
    with (RESULTS / f"{benchmark}.jsonl").open("a") as file:
        file.write(line + "\n")


def health(fit: "bj.Fit") -> dict:
    """The worst diagnostics over the estimated parameters."""
    table = fit.summary().set_index("parameter").drop("e", errors="ignore")
    stats = fit.idata.sample_stats
    return {
        "converged": fit.converged,
        "r_hat": round(table["r_hat"].max(), 4),
        "ess": round(table["ess_bulk"].min()),
        "divergent": round(float(stats["diverging"].mean()), 5),
        "draws": stats["diverging"].size,
        "steps_per_draw": round(float(stats["n_steps"].mean()), 1),
    }


def run_process(command: list, cache: Path | str, limit: float = 3600, **more: str) -> dict:
    """Its time, memory and output. It is killed after `limit` seconds.

    `cache` is our folder of compiled code, or "off". Linux starts a child's peak memory at that of
    its parent, so measure a small case before loading a large fit.
    """
    environment = {k: v for k, v in os.environ.items() if k != "JAX_COMPILATION_CACHE_DIR"}
    environment |= {"BIOENERGETICS_CACHE": str(cache), **more}
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), env=environment, stdout=subprocess.PIPE)
    (timer := threading.Timer(limit, process.kill)).start()
    output = process.stdout.read().decode()
    timer.cancel()
    _, status, usage = os.wait4(process.pid, 0)
    return {
        "output": output,
        "exit": os.waitstatus_to_exitcode(status),
        "seconds": round(time.perf_counter() - start, 1),
        "cpu_seconds": round(usage.ru_utime + usage.ru_stime, 1),
        "peak_mb": round(usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)),
    }
