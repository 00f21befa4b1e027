"""Optimise compiled code once, in the function that Python calls.

Numba optimises each function and makes machine code of it, and then does both again in every
function above it. That is a third of the first wait, and only the last of those results ever runs.
"""

from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding
from numba.core.cgutils import normalize_ir_text
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

LAST_TESTED = 0, 68  # this overrides private methods, so a later Numba keeps its own way


class _Unfinished(JITCodeLibrary):
    """A function's code, which is only ever linked into its callers'."""

    def add_ir_module(self, module: Any) -> None:
        self.add_llvm_module(binding.parse_assembly(normalize_ir_text(str(module))))

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """With all that it calls. Only a finished caller asks, so nothing is copied on the way."""
        needed: list[Any] = [self]
        for caller in needed:
            callees = caller._linking_libraries if isinstance(caller, _Unfinished) else ()
            needed += [callee for callee in dict.fromkeys(callees) if callee not in needed]
        whole = self._final_module.clone()
        for one in needed[1:]:
            bare = isinstance(one, _Unfinished)
            whole.link_in(one._final_module if bare else one._get_module_for_linking(), True)
        for function in whole.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = "linkonce_odr"  # other parts may bring their own copy
        return whole

    @property
    def codegen(self) -> Any:
        # Without machine code, there is no place for the Python objects that it would refer to.
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _Part(Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        super().__init__(typing, target, _Unfinished(target.codegen(), "part"), *others)


AS_PART = {"pipeline_class": _Part} if numba.version_info.short <= LAST_TESTED else {}
