"""From a process to native code, through LLVM. No text of a model enters that code."""
