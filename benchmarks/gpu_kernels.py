"""Counts the CUDA kernels of one leapfrog step, and the sampler's memory, with no card present.

    pip install "jax[cuda12]"
    python benchmarks/gpu_kernels.py [--card A100] [--chains 32] [--data FOLDER] [STUDY...]

It compiles the program that `--device gpu` runs, and reads XLA's optimised HLO. That gives no time.
many_chains.py measures how many of Newton's rounds a solve takes.
"""

import argparse
import re
import tempfile
from pathlib import Path

import jax
from jax.experimental.topologies import get_topology_desc
from measuring import keep

import bioenergetics_jax as bj
from bioenergetics_jax.cli.benchmark import _simulate_waters
from bioenergetics_jax.components.groups import captures_of
from bioenergetics_jax.growth.bioenergetic.stepping import NEWTON_ROUNDS
from bioenergetics_jax.inference import transitions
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


def kernels(program, name, chosen):
    """The launches of a computation. `chosen` gives the trips of a loop with no fixed number."""
    total = 0
    for operation, line in program[name]:
        if operation == "while":
            count = chosen(line) if trips(line) is None else trips(line)
            total += count * kernels(program, called(line, "body"), chosen)
            total += (count + 1) * kernels(program, called(line, "condition"), chosen)
        elif operation == "call":
            total += kernels(program, called(line, "to_apply"), chosen)
        elif operation == "conditional":
            branches = re.findall(r"[\w.-]+", re.search(r"branch_computations=\{(.*?)\}", line)[1])
            total += max(kernels(program, branch, chosen) for branch in branches)
        elif operation not in FREE:
            total += 1
    return total


def leapfrog(program, rounds, in_order=False):
    """With so many of Newton's rounds in each solve, and perhaps the solve in order after them."""

    def chosen(line):
        scope = re.search(r'op_name="[^"]*/(newton|in_order)/while"', line)
        if not scope:
            raise ValueError(f"A loop has no known number of trips: {line[:200]}")
        return rounds if scope[1] == "newton" else in_order

    def holds_solve(name):
        return any(
            (op == "while" and '/newton/while"' in line)
            or (op == "call" and holds_solve(called(line, "to_apply")))
            for op, line in program[name]
        )

    # The loops of the tree hold that of the steps, which is the innermost around the solve.
    loops = [line for body in program.values() for op, line in body if op == "while"]
    return max(
        sum(kernels(program, called(loop, role), chosen) for role in ("body", "condition"))
        for loop in loops
        if holds_solve(called(loop, "body"))
    )


def atomic_scatters(program):
    """Sums of floats whose terms may meet at one place, and be added in any order."""
    scatters = [line for body in program.values() for op, line in body if op == "scatter"]
    return sum(not re.search(r"unique_indices=true|= s\d+\[", line) for line in scatters)


def studies(folder):
    simulated = bj.simulate("pikeminnow")
    data = bj.read(ages=simulated.ages, tags=simulated.tags)
    yield "pikeminnow", bj.load_model("pikeminnow"), data
    for count in (4, 40):
        with tempfile.TemporaryDirectory() as work:
            _simulate_waters(count, 0, study := Path(work, "study"))
            data = bj.read(ages=study / "ages.csv", temperature=study / "temperature.csv")
        yield f"waters-{count}", bj.load_model("ca", set={"population": "lake"}), data
    if folder:
        data = bj.read(
            captures=folder / "westbrook/captures_bkt_obear.csv",
            temperature=folder / "westbrook/temperature_obear.csv",
        )
        yield "obear", bj.load_model("ca", set={"hatch": 0.25, "L0": 22}), data


def density_of(model, data):
    model = adapt(model, data)
    layout = lay_out(captures_of(data, model), model, data.surroundings)
    density = Density(assemble(model, layout.asking(parallel_in_time=True), data.measurements))
    return density.straightened(layout.request, data).reusable()


def measure(density, card, chains):
    arguments = transitions.example_arguments(density, (chains,))
    compiled = compile_for(absent_card(card), transitions.advance, arguments)
    program, memory = computations(compiled.as_text()), compiled.memory_analysis()
    held = memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes
    return {
        "kernels_before_rounds": leapfrog(program, 0),
        "kernels_a_round": leapfrog(program, 1) - leapfrog(program, 0),
        "kernels_at_most_rounds": leapfrog(program, NEWTON_ROUNDS),
        "kernels_if_newton_fails": leapfrog(program, NEWTON_ROUNDS, in_order=True),
        "atomic_scatters": atomic_scatters(program),
        "memory_mb": round(held / 2**20),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "only", nargs="*", metavar="STUDY", help="pikeminnow, waters-4, waters-40 or obear"
    )
    parser.add_argument("--card", default="A100", choices=CARDS)
    parser.add_argument("--chains", type=int, default=32)
    parser.add_argument("--data", type=Path, help="the public data, for O'Bear's trout")
    given = parser.parse_args()
    jax.config.update("jax_platforms", "cpu")  # The plugin then compiles without a driver.
    with double_precision():
        for study, model, data in studies(given.data):
            if given.only and study not in given.only:
                continue
            found = measure(density_of(model, data), given.card, given.chains)
            keep("gpu_kernels", study=study, card=given.card, chains=given.chains, **found)
