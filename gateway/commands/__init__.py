"""The top floor: the command line, with one module for each command, loaded when it runs."""
