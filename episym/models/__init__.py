"""The model, and the files that declare one."""
