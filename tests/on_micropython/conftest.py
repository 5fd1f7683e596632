"""Runs each test of this folder in MicroPython. CPython only reads the files for their names."""

import ast
import subprocess

import pytest

from gtime.common import micropython


class MicroPythonFile(pytest.File):
    def collect(self):
        for node in ast.parse(self.path.read_text()).body:
            if isinstance(node, ast.FunctionDef) and node.name.startswith("test_"):
                test = MicroPythonTest.from_parent(self, name=node.name)
                if node.name.startswith("test_slow_"):
                    test.add_marker(pytest.mark.slow)
                yield test


class MicroPythonTest(pytest.Item):
    def runtest(self):
        program = f"from {self.path.stem} import {self.name}; {self.name}(); print('passed')"
        done = subprocess.run(
            [*micropython.command(8_192), "-c", program],
            env=micropython.environment(self.path.parent),
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode or not done.stdout.endswith("passed\n"):
            pytest.fail(done.stdout + done.stderr, pytrace=False)

    def reportinfo(self):
        return self.path, 0, self.name


def pytest_pycollect_makemodule(module_path, parent):
    return MicroPythonFile.from_parent(parent, path=module_path)
