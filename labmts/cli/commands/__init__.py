"""One module for each group of commands. Each defines `app`, a typer.Typer."""
