"""From Python to an object file: numba translates each function, and LLVM optimises the whole.

Left to itself, numba would optimise and assemble a function again with each of its callers.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, get_type_hints

from llvmlite import binding
from numba.core import cgutils, compiler, config, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import make_concrete_template
from numba.extending import intrinsic

from kernelpipe.core.jit.lowering import WORD, numba_type, type_of
from kernelpipe.core.jit.native import machine


class _Translation(JITCodeLibrary):
    """One function's IR, and the translations that it calls."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


@contextmanager
def _enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for the host's functions. Ours cannot run without being compiled."""
    before, config.DISABLE_JIT = config.DISABLE_JIT, False
    try:
        yield
    finally:
        config.DISABLE_JIT = before


@global_compiler_lock
@_enabled()
def translate(function: Callable[..., Any]) -> Any:
    """For its annotated signature."""
    hints = {name: numba_type(hint) for name, hint in get_type_hints(function).items()}
    returns, flags = hints.pop("return"), compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model = False, "numpy"
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = _Translation(target.codegen(), function.__name__)
    arguments = tuple(hints.values())
    return compiler.compile_extra(typing, target, function, arguments, returns, flags, {}, library)


def function_type(translated: Any) -> Any:
    """What lets compiled code call it."""
    key, name = object(), translated.fndesc.qualname
    cpu_target.target_context.insert_user_function(key, translated.fndesc, [translated.library])
    return types.Function(make_concrete_template(name, key, [translated.signature]))


def switch_type(targets: list[Any]) -> Any:
    """The type of `call(which, state, item)`, which calls one of the translated functions."""
    shared = targets[0].signature

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.add_linking_libs([target.library for target in targets])
        result = cgutils.alloca_once(builder, context.get_value_type(shared.return_type))
        done = builder.append_basic_block("switch.done")
        cases = builder.switch(args[0], done)
        for which, target in enumerate(targets):
            case = builder.append_basic_block("switch.case")
            cases.add_case(WORD(which), case)
            builder.position_at_end(case)
            builder.store(context.call_internal(builder, target.fndesc, shared, args[1:]), result)
            builder.branch(done)
        builder.position_at_end(done)
        return builder.load(result)

    @intrinsic
    def call(typing: Any, which: Any, state: Any, item: Any) -> Any:
        return shared.return_type(types.int64, *shared.args), emit

    return type_of(call)


def _with_callees(library: Any) -> Any:
    module, reached = library._final_module.clone(), [library]
    for caller in reached:
        for callee in caller._linking_libraries if isinstance(caller, _Translation) else ():
            if callee not in reached:
                reached.append(callee)
                ours = isinstance(callee, _Translation)  # the others are for min, abs and the like
                part = callee._final_module if ours else callee._get_module_for_linking()
                module.link_in(part, preserve=True)
    return module


@global_compiler_lock
def object_code(translated: Any, symbol: str) -> bytes:
    """It defines `symbol` and nothing else, so no two files can clash."""
    module, target = _with_callees(translated.library), machine()
    for value in *module.functions, *module.global_variables:
        if value.name == translated.fndesc.llvm_func_name:
            value.name = symbol
        elif not value.is_declaration:
            value.linkage = "internal"
    tuning = binding.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    builder = binding.create_pass_builder(target, tuning)
    builder.getModulePassManager().run(module, builder)
    return target.emit_object(module)
