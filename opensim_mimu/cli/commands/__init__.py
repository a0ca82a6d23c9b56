"""One module per command, each with a typer-annotated function named `command`.

The module's name is the command's, with a hyphen for an underscore, and the function's docstring
is its help. A module imports the numerical libraries inside that function, so that `--help`
answers at once. A module whose name starts with an underscore is not a command.
"""
