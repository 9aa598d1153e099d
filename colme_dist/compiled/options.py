"""What numba is told about kernels and inlined functions, and the work that it is spared on them."""

import re
from typing import Any

from llvmlite.binding import parse_assembly
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Kernel(JITCodeLibrary):
    """Code that is optimized once, when all that it calls has been linked in."""

    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = str(self.codegen.target_data)
        for function in module.functions:
            # Unpacking the arguments is often the longer part of the code, and gains next to nothing.
            if function.name.startswith("_ZN7cpython"):
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")

    def _optimize_final_module(self) -> None:
        _, processor, features = self.codegen.magic_tuple()
        if "+avx2" in features and not processor.startswith("znver"):
            self._final_module = _for_intel(self._final_module, features)
        super()._optimize_final_module()


def _for_intel(module: Any, features: str) -> Any:
    """No gathers, which the fix for Downfall has made slow, and no 512-bit lanes, which lower the clock."""
    tuning = (
        f'"target-features"="{features},+prefer-no-gather,+prefer-no-scatter" '
        '"prefer-vector-width"="256" "min-legal-vector-width"="256"'
    )
    # Llvmlite can add such attributes only to the text.
    tuned = parse_assembly(re.sub(r"(?m)^(define [^!\n]*?)( !.*)? \{$", rf"\1 {tuning}\2 {{", str(module)))
    tuned.name = module.name
    return tuned


class _Inlined(_Kernel):
    """Code that only goes into kernels, and so needs no machine code of its own."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Kernel(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _InlineCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.library = _Inlined(state.targetctx.codegen(), function.__qualname__)
        # Python never calls it. Any new built-in will do, as the key under which callers find the library.
        state.targetctx = state.targetctx.subtarget(get_executable=lambda *_: [].clear)
        return super().compile_extra(function)


class KernelCache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that it needs for compiling, which outlasts a small run's ticks."""
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


# Division follows IEEE 754, so 0/0 is NaN. Kernels allocate nothing and so need no reference counts.
_BOTH = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "nogil": True}
KERNEL = {"pipeline_class": _KernelCompiler, **_BOTH}
INLINE = {"pipeline_class": _InlineCompiler, "forceinline": True, **_BOTH}
