"""Builds the compiled kernels; everything else is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("kernels/sunwarden_kernels")
LOOPS = KERNELS / "vector_loops"
# Never -ffast-math: NaN marks a missing reading. Without traps, NaN tests can be vectorised.
# Without errno, so can square roots.
# A fused multiply-add rounds differently, and only some processors have one.
FLAGS = ["-O3", "-fno-trapping-math", "-fno-math-errno", "-ffp-contract=off"]

setup(
    ext_modules=cythonize(
        [
            Extension(
                "sunwarden_kernels._loops",
                [str(source) for source in (KERNELS / "_loops.pyx", *sorted(LOOPS.glob("*.c")))],
                include_dirs=[str(LOOPS)],
                depends=sorted(map(str, LOOPS.glob("*.h"))),
                extra_compile_args=FLAGS,
            ),
            Extension(
                "sunwarden_kernels._arrays", [f"{KERNELS}/_arrays.pyx"], extra_compile_args=FLAGS
            ),
            Extension("*", [f"{KERNELS}/*/*.pyx"], extra_compile_args=FLAGS),
        ],
        build_dir="build",
        include_path=[str(KERNELS.parent)],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
        },
    )
)
