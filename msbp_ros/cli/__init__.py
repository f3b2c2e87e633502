"""The `msbp` command, one module per sub-command."""
