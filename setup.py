"""Builds our plain C libraries, and maps the data folders into the package."""

import sys

from setuptools import Extension, find_packages, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext

DATA = {f"openfast_ctrl.{folder}": folder for folder in ("turbine_models", "inflow", "studies")}
SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")

LOADER = ["dl"] if sys.platform == "linux" else []
SHIM = [f"openfast_ctrl/discon/{name}.c" for name in ("shim", "chain", "steps", "outside")]
LIBRARIES = [Extension("openfast_ctrl.discon.libshim", SHIM, libraries=LOADER)]
if sys.platform == "linux":
    WATCH = ["openfast_ctrl/support/dependencies/watch.c"]
    LIBRARIES.append(Extension("openfast_ctrl.support.dependencies.libwatch", WATCH, libraries=LOADER))


class BuildPlainLibrary(build_ext):
    def get_ext_filename(self, fullname):
        return fullname.replace(".", "/") + SUFFIX

    def get_export_symbols(self, ext):
        return []  # the sources mark their own exports, and there is no PyInit function


class WheelForAnyPython(bdist_wheel):
    def get_tag(self):
        return "py3", "none", super().get_tag()[2]


setup(
    packages=[*find_packages(include=["openfast_ctrl*"]), *DATA],
    package_dir=DATA,
    package_data={"": ["*.c", "*.h", "*.toml", "*.j2", "*.css", "*.txt", "*.csv", "py.typed", "templates/*"]},
    ext_modules=LIBRARIES,
    cmdclass={"build_ext": BuildPlainLibrary, "bdist_wheel": WheelForAnyPython},
)
