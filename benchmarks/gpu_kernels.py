"""Counts the CUDA kernels of one leapfrog step, and the sampler's memory, with no card present.

    pip install "jax[cuda12]"
    python benchmarks/gpu_kernels.py [--card A100] [--chains 64] [--data FOLDER]

It compiles the program that `--device gpu` runs, and reads XLA's optimised HLO. That gives no time.
"""

import argparse
import re
from collections import Counter
from pathlib import Path

import jax
from jax.experimental.topologies import get_topology_desc
from measuring import keep

import bioenergetics_jax as bj
from bioenergetics_jax.components.groups import captures_of
from bioenergetics_jax.inference import hmc
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.density import Density
from bioenergetics_jax.model.joint import assemble
from bioenergetics_jax.observations.lengths.layout import lay_out
from bioenergetics_jax.support.runtime import GPU_OPTIONS, double_precision

# Compute capability, multiprocessors, and for each its threads, arithmetic units and shared memory
# (KiB); then clock (GHz), memory (GiB), bandwidth (GB/s) and L2 cache (MiB).
CARDS = {
    "A100": ((8, 0), 108, 2048, 64, 164, 1.41, 80, 2039, 40),
    "RTX4090": ((8, 9), 128, 1536, 128, 100, 2.52, 24, 1008, 72),
}
# Instructions that only name memory. Any other counts as a kernel, copies included.
FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "after-all"}


def absent_card(name):
    (major, minor), cores, threads, units, shared, clock, memory, bandwidth, cache = CARDS[name]
    description = f"""
        gpu_device_info {{
            cuda_compute_capability {{ major: {major} minor: {minor} }}
            core_count: {cores} threads_per_core_limit: {threads} fpus_per_core: {units}
            threads_per_block_limit: 1024 threads_per_warp: 32
            shared_memory_per_core: {shared * 1024} shared_memory_per_block: 49152
            shared_memory_per_block_optin: {(shared - 1) * 1024}
            registers_per_core_limit: 65536 registers_per_block_limit: 65536
            block_dim_limit_x: 2147483647 block_dim_limit_y: 65535 block_dim_limit_z: 65535
            clock_rate_ghz: {clock} device_memory_size: {memory * 2**30}
            memory_bandwidth: {bandwidth * 10**9} l2_cache_size: {cache * 2**20}
        }}
        platform_name: "CUDA" device_description_str: "{name}"
    """
    return get_topology_desc(name, "cuda", target_config=description, topology="1x1x1").devices[0]


def compile_for(card, function, arguments):
    sharding = jax.sharding.SingleDeviceSharding(card)
    shapes = jax.tree.map(
        lambda a: jax.ShapeDtypeStruct(a.shape, a.dtype, sharding=sharding),
        jax.eval_shape(lambda: arguments),
    )
    return jax.jit(function).lower(*shapes).compile(GPU_OPTIONS)


def computations(hlo):
    """By name, the (operation, line) of each instruction."""
    found = {}
    for name, body in re.findall(r"^(?:ENTRY )?%?([\w.-]+) \(.*\{\n((?:.+\n)*?)\}", hlo, re.M):
        lines = body.splitlines()
        found[name] = [(re.search(r" ([a-z][\w-]*)\(", line)[1], line) for line in lines]
    return found


def called(line, role):
    return re.search(rf"\b{role}=%?([\w.-]+)", line)[1]


def trips(line):
    known = re.search(r'"known_trip_count":\{"n":"(\d+)"', line)
    return int(known[1]) if known else None


def kernels(program, name):
    """The launches of a computation, by operation. Loops count once for each trip."""
    total = Counter()
    for operation, line in program[name]:
        if operation == "while":
            if trips(line) is None:
                raise ValueError(f"A loop has no fixed number of trips: {line[:200]}")
            for role in ("body", "condition"):
                inner = kernels(program, called(line, role))
                total += Counter({kind: trips(line) * count for kind, count in inner.items()})
        elif operation == "call":
            total += kernels(program, called(line, "to_apply"))
        elif operation == "conditional":
            branches = re.findall(r"[\w.-]+", re.search(r"branch_computations=\{(.*?)\}", line)[1])
            total += max((kernels(program, branch) for branch in branches), key=Counter.total)
        elif operation not in FREE:
            total[operation] += 1
    return total


def leapfrog(program):
    """The kernels of the one loop whose length is chosen as the sampler runs."""
    loops = [line for body in program.values() for op, line in body if op == "while"]
    (loop,) = (line for line in loops if trips(line) is None)
    return kernels(program, called(loop, "body")) + kernels(program, called(loop, "condition"))


def atomic_scatters(program):
    """Those whose updates may meet at one place, and be added in any order."""
    scatters = [line for body in program.values() for op, line in body if op == "scatter"]
    return sum("unique_indices=true" not in line for line in scatters)


def studies(folder):
    simulated = bj.simulate("pikeminnow")
    data = bj.read(ages=simulated.ages, tags=simulated.tags)
    yield "pikeminnow", bj.load_model("pikeminnow"), data
    if folder:
        data = bj.read(
            captures=folder / "westbrook/captures_bkt_obear.csv",
            temperature=folder / "westbrook/temperature_obear.csv",
        )
        yield "obear", bj.load_model("ca", set={"hatch": 0.25, "L0": 22}), data


def density_of(model, data):
    model = adapt(model, data)
    layout = lay_out(captures_of(data, model), model, data.surroundings)
    return Density(assemble(model, layout.asking(shallow=True), data.measurements))


def measure(density, card, chains):
    compiled = compile_for(absent_card(card), hmc.advance, hmc.example_arguments(density, chains))
    program, memory = computations(compiled.as_text()), compiled.memory_analysis()
    step = leapfrog(program)
    held = memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes
    return {
        "kernels": step.total(),
        "by_operation": dict(step),
        "atomic_scatters": atomic_scatters(program),
        "memory_mb": round(held / 2**20),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--card", default="A100", choices=CARDS)
    parser.add_argument("--chains", type=int, default=64)
    parser.add_argument("--data", type=Path, help="the public data, for O'Bear's trout")
    given = parser.parse_args()
    jax.config.update("jax_platforms", "cpu")  # The plugin then compiles without a driver.
    with double_precision():
        for study, model, data in studies(given.data):
            found = measure(density_of(model, data), given.card, given.chains)
            keep("gpu_kernels", study=study, card=given.card, chains=given.chains, **found)
