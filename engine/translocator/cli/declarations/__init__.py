"""These modules declare each command's arguments, for Typer. `cli/app.py` lists the commands.

A command's docstring is its help text. Each command imports the code that does its work only when
it is called, so that `--help` is quick. `with_run_flags` adds the options that say where the work
runs, which the command receives together as `flags`.
"""
