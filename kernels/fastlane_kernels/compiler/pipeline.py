"""A shorter way through Numba's compiler, for functions that only other compiled code calls.

Numba makes machine code of every function, together with all that it calls. The engine would be
optimised and translated again at each level of its call tree.
"""

import gc
from typing import Any

from llvmlite import ir
from numba.core import codegen, compiler


class _CalleeLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def add_ir_module(self, module: Any) -> None:
        """Promise that structures are passed fully set, or LLVM may `freeze` the state as a whole,
        and then no longer see the constants in it."""
        for function in module.functions:
            for argument in function.args:
                if isinstance(argument.type, ir.LiteralStructType):
                    argument.add_attribute("noundef")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        """Leave that to the entry point, which does it once for the whole call tree."""

    def _finalize_specific(self) -> None:
        """Keep a copy for callers to link, and make no machine code."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self.get_defined_functions():
            function.linkage = "available_externally"
        super()._finalize_specific()


class CalleeCompiler(compiler.Compiler):  # type: ignore[misc]
    """Numba's pipeline, with that library."""

    def compile_extra(self, function: Any) -> Any:
        """Compile a Python function."""
        self.state.library = _CalleeLibrary(self.state.targetctx.codegen(), function.__qualname__)
        was_collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and next to none are garbage yet
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()
