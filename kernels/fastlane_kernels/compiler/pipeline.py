"""Shorter ways through Numba's compiler.

Numba makes machine code of every function, together with all that it calls. The engine would be
optimised and translated again at each level of its call tree.
"""

import gc
from typing import Any

from numba.core import codegen, compiler, typed_passes

from fastlane_kernels.compiler.narrowing import KeepSingle

#: Passes for closures, `with` blocks and array expressions, of which the kernels have none.
_UNUSED_PASSES = {
    "dead_branch_prune",
    "inline_closure_likes",
    "inline_inlinables",
    "inline_overloads",
    "nopython_rewrites",
    "rewrite_semantic_constants",
    "with_lifting",
}


class _CalleeLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """For a function that only other compiled code calls."""

    def _optimize_final_module(self) -> None:
        """Leave that to the entry point, which does it once for the whole call tree."""

    def _finalize_specific(self) -> None:
        """Keep a copy for callers to link, and make no machine code."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self.get_defined_functions():
            function.linkage = "available_externally"
        super()._finalize_specific()


class _SubroutineLibrary(_CalleeLibrary):
    def add_ir_module(self, module: Any) -> None:
        """Forbid inlining of what the module defines."""
        for function in module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)


class EntryCompiler(compiler.Compiler):  # type: ignore[misc]
    """Numba's pipeline, with another library if a subclass names one."""

    library: Any = None

    def compile_extra(self, function: Any) -> Any:
        """Compile a Python function."""
        if self.library:
            self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        was_collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and next to none are garbage yet
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class KernelCompiler(EntryCompiler):
    """For a function that is compiled into its callers."""

    library = _CalleeLibrary

    def define_pipelines(self) -> Any:
        """Those of Numba's passes that kernels need."""
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.passes = [each for each in passes.passes if each[0].name() not in _UNUSED_PASSES]
        passes.finalize()
        return [passes]


class SubroutineCompiler(KernelCompiler):
    """For a function that is never inlined."""

    library = _SubroutineLibrary


class FormulaCompiler(KernelCompiler):
    """For a function that computes in single precision if it is given a single."""

    def define_pipelines(self) -> Any:
        """All of Numba's passes, since it may be a user's, and one more."""
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(KeepSingle, typed_passes.NopythonTypeInference)
        passes.finalize()
        return [passes]
