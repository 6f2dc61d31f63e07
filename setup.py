"""Builds the Cython kernels; everything else is in pyproject.toml."""

from Cython.Build import cythonize
from setuptools import Extension, setup

# Never -ffast-math: NaN marks a missing reading. Without traps, NaN tests can be vectorised.
FLAGS = ["-O3", "-fno-trapping-math"]

setup(
    ext_modules=cythonize(
        [Extension("*", ["kernels/sunwarden_kernels/**/*.pyx"], extra_compile_args=FLAGS)],
        build_dir="build",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
        },
    )
)
