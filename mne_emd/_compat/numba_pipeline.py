"""A shorter way through numba's compiler, for code that allocates nothing.

numba optimizes each function and turns it into machine code, and does so again within
each caller. Here only the function that Python calls is optimized, once, with all its
parts. That takes a third of the time.

Most of these names are private. If one is gone or fails, numba's own way is taken, as
it is for any numba newer than those that this was tested with.
"""

import operator
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, ClassVar

from llvmlite import binding
from numba import types
from numba.core import cgutils, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.lowering import Lower
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from .._numba.pointers import intrinsic

_register: Any = register_pass

# Numbers, loops and arrays. The last two keep their functions in their own registries.
_BASICS = (
    "cpython.builtins",
    "cpython.iterators",
    "cpython.numbers",
    "cpython.rangeobj",
    "cpython.tupleobj",
    "np.arrayobj",
    "cpython.mathimpl",
    "np.npyimpl",
)


class ShortPipeline:
    """Compiles a function in the quickest way that works."""

    def __init__(self, *args: Any) -> None:
        self._args = args

    def compile_extra(self, function: Any) -> Any:
        """Return the compiled function."""
        for basics_only in (True, False):
            with suppress(Exception), _loading(basics_only):
                return _Compiler(*self._args).compile_extra(function)
        with _loading(basics_only=False):
            return Compiler(*self._args).compile_extra(function)


@contextmanager
def _loading(basics_only: bool) -> Iterator[None]:
    """Choose whether numba loads linear algebra, text and more, which takes long."""
    context, name = cpu_target.target_context, "load_additional_registries"
    outer = vars(context).pop(name, None)
    if basics_only:
        setattr(context, name, _load_basics)
    else:
        getattr(cpu_target.typing_context.callstack, "_fail_cache", {}).clear()
    try:
        yield
    finally:
        vars(context).pop(name, None)
        if outer:
            setattr(context, name, outer)
        else:
            _Typing.known.clear()


def _load_basics() -> None:
    context = cpu_target.target_context
    rtsys.initialize(context)
    modules = [import_module(f"numba.{name}") for name in _BASICS]
    for registry in (*context._registries, *(last.registry for last in modules[-2:])):
        context.install_registry(registry)


class _Compiler(Compiler):
    def define_pipelines(self) -> list[Any]:
        """Leave out the passes for closures, array expressions and references."""
        state, manager = self.state, PassManager("short")
        is_part = state.flags.no_cpython_wrapper
        library = _PartLibrary if is_part else _KernelLibrary
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.typingctx = _Typing(state.typingctx)
        if is_part:
            # Python never calls it, but numba files it under some built-in function.
            state.targetctx.get_executable = lambda *args: object().__sizeof__
        for step in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.DeadBranchPrune,
            untyped_passes.GenericRewrites,
            typed_passes.NopythonTypeInference,
            _Lowering,
            typed_passes.NoPythonBackend,
        ):
            manager.add_pass(step)
        manager.finalize()
        return [manager]


class _Typing:
    """numba's typing context, which remembers its answers until a kernel is done."""

    known: ClassVar[dict[Any, Any]] = {}  # numba compiles one kernel at a time

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_value_type(self, value: Any) -> Any:
        if id(value) not in self.known:
            kind = self._context.resolve_value_type(_BUILTINS.get(id(value), value))
            self.known[id(value)] = kind, value  # held, so that its id is not reused
        return self.known[id(value)][0]

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        if isinstance(function, types.Dispatcher):
            # Or the part would be compiled anew for each constant that it is given.
            args = tuple(map(types.unliteral, args))
        key = function, tuple(args), tuple(dict(keywords).items())
        if key not in self.known:
            resolve = self._context.resolve_function_type
            self.known[key] = resolve(function, args, keywords)
        return self.known[key]


def _chooser(comparison: Any) -> Any:
    @intrinsic
    def choose(typing: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            compare = context.get_function(comparison, types.boolean(kind, kind))
            return builder.select(compare(builder, args[::-1]), *args[::-1])

        kind = typing.unify_types(a, b)
        return kind(kind, kind), emit

    return choose


@intrinsic
def _to_int(typing: Any, number: Any) -> Any:
    kind = number if isinstance(number, types.Integer) else types.int64
    return kind(kind), lambda context, builder, signature, args: args[0]


# numba compiles each of these as a function of its own, for each type.
_BUILTINS = {
    id(min): _chooser(operator.lt),
    id(max): _chooser(operator.gt),
    id(int): _to_int,
}


class _Lower(Lower):
    """Writes operators and loops in fewer steps."""

    def alloca_lltype(self, name: str, kind: Any, datamodel: Any = None) -> Any:
        with self.builder.goto_entry_block():
            return self.builder.alloca(kind)

    def lower_binop(self, result_type: Any, expression: Any, function: Any) -> Any:
        if function in (operator.pow, operator.ipow):  # has special code for constants
            return super().lower_binop(result_type, expression, function)
        context, typing = self.context, _Typing(self.context.typing_context)
        kinds = self.fndesc.calltypes[expression]
        args = tuple(map(self._cast_var, (expression.lhs, expression.rhs), kinds.args))
        function = typing.resolve_value_type(function)
        signature = typing.resolve_function_type(function, kinds.args, {})
        result = context.get_function(function, signature)(self.builder, args)
        return context.cast(self.builder, result, kinds.return_type, result_type)

    def lower_expr(self, result_type: Any, expression: Any) -> Any:
        if expression.op not in ("getiter", "iternext", "pair_first", "pair_second"):
            return super().lower_expr(result_type, expression)
        builder, kind = self.builder, self.typeof(expression.value.name)
        value = self.loadvar(expression.value.name)
        if kind == types.range_state64_type:
            start, stop, step = cgutils.unpack_tuple(builder, value, 3)
            counter = cgutils.alloca_once_value(builder, start)
            return cgutils.make_anonymous_struct(
                builder, [counter, stop, step, counter]
            )
        if kind == types.range_iter64_type and expression.op == "iternext":
            counter, stop, step = cgutils.unpack_tuple(builder, value, 3)
            index = builder.load(counter)
            builder.store(builder.add(index, step, flags=["nsw"]), counter)
            is_inside = builder.select(
                builder.icmp_signed(">", step, step.type(0)),
                builder.icmp_signed("<", index, stop),
                builder.icmp_signed(">", index, stop),
            )
            return cgutils.make_anonymous_struct(builder, [index, is_inside])
        if kind == types.Pair(types.int64, types.boolean):
            return builder.extract_value(value, int(expression.op == "pair_second"))
        return super().lower_expr(result_type, expression)


@_register(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "mne_emd_lowering"
    lowering_class = _Lower


class _KernelLibrary(JITCodeLibrary):
    """The code of a kernel and all its parts, which is optimized in one run."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:  # it was linked in
                function.linkage = "internal"  # so that unused arguments can go
                is_inline = b"alwaysinline" in b"".join(function.attributes)
                if "mne_emd" in function.name and not is_inline:
                    function.add_function_attribute("noinline")
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.loop_unrolling = True, False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _PartLibrary(JITCodeLibrary):
    """The code of a part, which stays text until a kernel links it."""

    def add_ir_module(self, module: Any) -> None:
        self._text = str(module)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        raise NotImplementedError("A part has no machine code of its own.")

    def _get_module_for_linking(self) -> Any:
        if self._shared_module is None:
            parts = [self]
            others: list[Any] = []
            for part in parts:
                self._final_module.link_in(binding.parse_assembly(part._text))
                for callee in part._linking_libraries:
                    group = parts if isinstance(callee, _PartLibrary) else others
                    group += [callee] * (callee not in group)
            for other in others:
                self._final_module.link_in(other._get_module_for_linking(), True)
        return super()._get_module_for_linking()
