"""Makes numba do no more than turn each function into LLVM's IR; that halves the wait.

Left to itself, numba runs many passes for what kernels lack, such as arrays and closures. It also
copies all that a function calls into it, and makes machine code of that, which is never run.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, typed_passes, untyped_passes
from numba.core.compiler_machinery import PassManager

_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.IRLegalization,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[PassManager]:
        manager = PassManager("kernel")
        for each in _PASSES:
            manager.add_pass(each, each.name())
        manager.finalize()
        self.state.type_annotation = None
        return [manager]


class _Unlinked(codegen.JITCodeLibrary):
    """One function, which only notes those that it calls."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.callees: list[_Unlinked] = []

    def add_linking_library(self, library: "_Unlinked") -> None:
        library._ensure_finalized()
        self.callees.append(library)

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _verify_declare_only_symbols(self) -> None:
        pass


def register() -> None:
    codegen.JITCPUCodegen._library_class = _Unlinked


def linked(entries: list[Any]) -> llvm.ModuleRef:
    """One module with these compiled functions, and all that they call."""
    found = [entry._library for entry in entries]
    for library in found:
        found += [each for each in dict.fromkeys(library.callees) if each not in found]
    module, *others = (llvm.parse_assembly(library.get_llvm_str()) for library in found)
    for other in others:
        module.link_in(other)
    return module
