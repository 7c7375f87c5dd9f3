"""Kernels under a Numba whose private parts have changed, as they may in any release.

Each case changes Numba in a process of its own, before the package is imported. The changes leave
Numba itself working, as a release would.
"""

import json
import os
import subprocess
import sys

import pytest

from tests.support import ROOT

TOOLS = r'''
import builtins, inspect, re, textwrap, numba
from numba.core import caching, codegen, compiler, cpu, dispatcher
from numba.core.types import functions

numba.njit(lambda: 0)()  # Numba finishes its own imports before anything is taken away.
Library, Files, Cache = codegen.CPUCodeLibrary, caching.IndexDataCacheFile, caching.Cache

def edit(owner, name, old, new):
    """Replace some text in the source of one of Numba's methods or properties."""
    method = getattr(owner, name)
    method = getattr(method, "fget", method)
    source = textwrap.dedent(inspect.getsource(method))
    source, count = re.subn(re.escape(old) + r"(?!\w)", new, source)
    assert count, (name, old)
    scope = {}
    exec(source, method.__globals__, scope)
    setattr(owner, name, scope[name])

def rename(owner, name, *callers):
    """Rename a method, and edit its callers, each a class and the name of a method."""
    setattr(owner, f"{name}_2", vars(owner)[name])
    delattr(owner, name)
    for caller in callers:
        edit(*caller, f".{name}", f".{name}_2")

def hide(module, name):
    """Make a name fail to import, while the module's code still finds it."""
    setattr(builtins, name, vars(module).pop(name))
'''
# Numba takes over a second to start, so it starts once, and each job gets a fork of that process.
FORK_SERVER = """
import json, os, sys, traceback
for line in sys.stdin:
    if os.fork() == 0:
        try:
            folder, code = json.loads(line)
            sys.path.insert(0, folder)
            assert "translocator" not in sys.modules
            exec(code)
            print(json.dumps(answer), flush=True)
        except BaseException:
            print(json.dumps(traceback.format_exc()), flush=True)
        os._exit(0)
    if status := os.wait()[1]:
        print(json.dumps(f"the process died with status {status}"), flush=True)
"""
KERNELS = """
from translocator.kernels.compiling import compiled, inlined, kernel, switch

@inlined
def double(x):
    return 2 * x

@compiled
def square(x):
    return x * x

double_or_square = switch([double, square])

@kernel
def total(x):
    return double_or_square(0, x) + double_or_square(1, x) + double(1)

@kernel
def count_and_fail(calls):
    calls[0] += 1
    raise ValueError
"""
# `compiler` says how `total` was last compiled, and is None if no attempt was made.
CALL_TOTAL = """
from numba.core import event
from tiny import total
with event.install_recorder("numba:compile") as compiles:
    result = total(5)
used = None
for _, compiling in compiles.buffer:
    if compiling.data["dispatcher"].py_func.__name__ == "total":
        pipeline = compiling.data["dispatcher"]._compiler.pipeline_class
        used = "plain" if pipeline.__module__.startswith("numba.") else "hooks"
answer = {"result": result, "compiler": used, "hits": len(total.stats.cache_hits)}
"""
LOADED = {"result": 37, "compiler": None, "hits": 1}

COMPILE_CHANGES = {
    "library class gone": "hide(codegen, 'JITCodeLibrary')",
    "compiler class gone": "del compiler.Compiler",
    "optimiser renamed": "rename(Library, '_optimize_final_module', (Library, 'finalize'))",
    "optimiser takes more": """
edit(Library, '_optimize_functions', 'self, ll_module', 'self, ll_module, level')
edit(Library, 'add_llvm_module', '_functions(ll_module', '_functions(ll_module, 3')
""",
    "optimiser must return": """
optimise = Library._optimize_final_module
Library._optimize_final_module = lambda self: optimise(self) or self._final_module
edit(Library, 'finalize', '_optimize_final_module()', '_optimize_final_module().verify()')
""",
    # The inner functions compile, and the failure comes only as the entry point links them in.
    "linking needs more": """
link = Library._get_module_for_linking
Library._get_module_for_linking = lambda self: (
    link(self), self._final_module._CPUCodeLibrary__library  # Emitting machine code sets this.
)[0]
""",
    "environment setter renamed": """
callers = (cpu.CPUContext, 'get_executable'), (compiler.CompileResult, '_rebuild')
rename(codegen.JITCPUCodegen, 'set_env', *callers)
""",
    "more pipelines": """
define = compiler.Compiler.define_pipelines
compiler.Compiler.define_pipelines = lambda self: define(self) * 2
""",
    "template renamed": """
rename(dispatcher._DispatcherBase, 'get_call_template', (functions.Dispatcher, 'get_call_type'))
""",
    "template takes more": """
edit(dispatcher._DispatcherBase, 'get_call_template', 'self, args, kws', 'self, args, kws, _=0')
edit(functions.Dispatcher, 'get_call_type', 'template(args, kws', 'template(args, kws, 1')
""",
    "option gone": "del cpu.CPUTargetOptions.__base__._nrt",
}
CACHE_CHANGES = {
    "cache class gone": "del caching.FunctionCache",
    "cache file renamed": """
for name in ('__init__', '_load_overload', '_save_overload'):
    edit(Cache, name, 'self._cache_file', 'self._files')
""",
    "dispatcher's cache renamed": """
for name in ('__init__', 'enable_caching', 'compile', 'stats'):
    edit(dispatcher.Dispatcher, name, 'self._cache', 'self._store')
""",
    "dump renamed": "rename(Files, '_dump', (Files, '_save_index'), (Files, '_save_data'))",
    "index takes more": """
edit(Files, '_load_index', 'index(self', 'index(self, mode')
for name in ('save', 'load'):
    edit(Files, name, '_load_index()', '_load_index("rb")')
""",
    # Saving raises nothing, but no verified entry can be read back.
    "dump compresses": """
import zlib
caching.zlib = zlib
edit(Files, '_dump', 'dumps(obj)', 'zlib.compress(dumps(obj))')
for name in ('_load_index', '_load_data'):
    edit(Files, name, 'pickle.loads(data)', 'pickle.loads(zlib.decompress(data))')
""",
}
NO_FEATURES = "hide(codegen, 'get_host_cpu_features')"
NO_CACHE_HOOKS = CACHE_CHANGES["cache class gone"]
NO_HOOKS = "\n".join([COMPILE_CHANGES["library class gone"], NO_CACHE_HOOKS, NO_FEATURES])
NO_FOLDER = """
def refuse(self):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"


def compiled_by(compiler):
    return {"result": 37, "compiler": compiler, "hits": 0}


@pytest.fixture(scope="module")
def fork_server():
    environment = {name: text for name, text in os.environ.items() if not name.startswith("NUMBA_")}
    command = [sys.executable, "-B", "-c", TOOLS + FORK_SERVER]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, env=environment, text=True, **pipes) as server:
        yield server


@pytest.fixture
def run(fork_server, tmp_path):
    """Run some changes and then `code` in a new process, and give its `answer` or its traceback."""
    (tmp_path / "tiny.py").write_text(KERNELS)

    def call(*changes, code=CALL_TOTAL):
        job = [str(tmp_path), "\n".join([*changes, code])]
        print(json.dumps(job), file=fork_server.stdin, flush=True)
        return json.loads(fork_server.stdout.readline())

    return call


def caches_in(folder):
    """Say which kinds of cache have files there."""
    return {"verified" if "_verified" in f.name else "plain" for f in folder.rglob("*.nbi")}


@pytest.mark.parametrize("change", ["", NO_FEATURES], ids=["as installed", "features gone"])
def test_every_hook_is_used_where_it_fits(run, tmp_path, change):
    assert run(change) == compiled_by("hooks")
    assert caches_in(tmp_path) == {"verified"}
    assert run(change) == LOADED


@pytest.mark.parametrize("name", COMPILE_CHANGES)
def test_a_changed_compiler_is_used_plainly_and_the_cache_stays_verified(run, tmp_path, name):
    assert run(COMPILE_CHANGES[name]) == compiled_by("plain")
    assert caches_in(tmp_path) == {"verified"}
    assert run(COMPILE_CHANGES[name]) == LOADED


@pytest.mark.parametrize("name", CACHE_CHANGES)
def test_a_changed_cache_is_used_plainly_and_the_compile_hooks_stay(run, tmp_path, name):
    assert run(CACHE_CHANGES[name]) == compiled_by("hooks")
    assert "plain" in caches_in(tmp_path)
    assert run(CACHE_CHANGES[name]) == LOADED


@pytest.mark.parametrize(
    "changes",
    [[NO_HOOKS], [COMPILE_CHANGES["linking needs more"], CACHE_CHANGES["dump compresses"]]],
    ids=["on import", "in use"],
)
def test_both_fall_back_at_once(run, changes):
    assert run(*changes) == compiled_by("plain")
    assert run(*changes) == LOADED


def test_the_plain_cache_keeps_stale_code_out(run, tmp_path):
    (sources := tmp_path / "sources").mkdir()
    moved = f"from translocator.kernels import compiling; compiling.__file__ = '{sources}/x.py'"
    (sources / "inner.py").write_text("before")
    assert run(NO_HOOKS, moved) == compiled_by("plain")
    assert run(NO_HOOKS, moved) == LOADED
    (sources / "inner.py").write_text("after")
    assert run(NO_HOOKS, moved) == compiled_by("plain")


@pytest.mark.parametrize(
    ("changes", "compiler"),
    [([NO_FOLDER], "hooks"), ([NO_HOOKS, NO_FOLDER], "plain"), ([NO_HOOKS, FULL_DISK], "plain")],
    ids=["no folder", "no folder or hooks", "full disk and no hooks"],
)
def test_a_cache_that_cannot_be_written_is_done_without(run, tmp_path, changes, compiler):
    assert run(*changes) == compiled_by(compiler)
    assert caches_in(tmp_path) == set()


def test_a_damaged_plain_cache_is_done_without(run, tmp_path):
    assert run(NO_HOOKS) == compiled_by("plain")
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert run(NO_HOOKS) == compiled_by("plain")


def test_a_kernel_that_raises_is_not_run_again(run):
    code = """
import numpy as np, tiny
calls = np.zeros(1)
try:
    tiny.count_and_fail(calls)
except ValueError:
    answer = calls[0]
"""
    assert run(code=code) == 1


def test_a_typing_error_is_raised_and_does_not_cost_the_hooks(run):
    mistake = """
import numba, tiny
assert not tiny.total.signatures
try:
    tiny.total(None)
except numba.TypingError:
    pass
else:
    raise AssertionError("it compiled")
"""
    assert run(mistake) == compiled_by("hooks")


@pytest.mark.parametrize("avx", [0, 1])
def test_the_processors_features_are_those_that_numba_compiles_for(run, avx):
    code = f"""
from translocator.kernels.compiling import cpu_features
numba.config.ENABLE_AVX = {avx}
answer = [cpu_features(), codegen.get_host_cpu_features()]
"""
    ours, numbas = run(code=code)
    assert ours == numbas


SOLVE = """
import hashlib, logging, numpy as np, translocator as tl
logging.getLogger("translocator").setLevel("WARNING")  # This silences the note on compiling.
from translocator.kernels import fallback
males = tl.Saturating(0.1, 6, 1), tl.Sigmoid(0.05, 6, 0.5, 0.2), tl.Power(0.03, 4, 0.5)
females = tl.Saturating(0.1, 1.5, 3), tl.Table([0.05, 0.1, 0.3], [1, 1.2, 2], "lines")
digest = hashlib.sha256()
for male in males:
    for female in females:
        for cells in (15, 70):  # The larger map is screened.
            plans = tl.solve(male, female, phi=np.arange(cells), mu=np.arange(cells) + 1)
            for name in ("value", "male_share", "n_males", "n_females", "attained"):
                digest.update(plans[name].values.tobytes())
print(digest.hexdigest(), bool(fallback.COMPILE_HOOKS), bool(fallback.CACHE_HOOKS))
"""


@pytest.mark.slow
def test_solve_gives_the_same_bits_with_every_hook_gone(tmp_path):
    def solve(change, **variables):
        command = [sys.executable, "-c", f"{TOOLS}\n{change}\n{SOLVE}"]
        options = {"cwd": ROOT, "env": os.environ | variables, "capture_output": True, "text": True}
        ended = subprocess.run(command, **options)
        assert (ended.returncode, ended.stderr) == (0, ""), ended.stderr[-5000:]
        return ended.stdout.split()

    digest, *hooks = solve("")
    assert hooks == ["True", "True"]
    assert solve(NO_HOOKS, NUMBA_CACHE_DIR=str(tmp_path)) == [digest, "False", "False"]
    assert caches_in(tmp_path) == {"plain"}
