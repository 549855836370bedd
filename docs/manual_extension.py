"""What Sphinx needs beyond its settings to build this manual."""

import inspect

from deap_wsn.cli.parser import build_parser

_, COMMAND_PARSERS = build_parser()
COMMAND_SECTION = """
```{{eval-rst}}
.. sphinx_argparse_cli::
   :module: manual_extension
   :func: {name}
   :title: deap-wsn {name}
   :group_title_prefix:
   :no_default_values:
   :usage_first:
```
"""


def __getattr__(name):
    """Return a function that returns the named command's parser, as `:func:` above requires."""
    if name not in COMMAND_PARSERS:
        raise AttributeError(name)
    return lambda: COMMAND_PARSERS[name]


def add_commands(app, page, source):
    """Append a section for each command to commands.md."""
    if page == "commands":
        source[0] += "".join(COMMAND_SECTION.format(name=name) for name in COMMAND_PARSERS)


def link_readme_to_front_page(app, page, source):
    """Point links to the README at index.md, which includes it."""
    source[0] = source[0].replace("](../README.md", "](index.md")


def show_returned_class(app, kind, name, function, options, signature, return_annotation):
    """End a function's signature with a link to the class that it returns, if that is ours."""
    returned = inspect.get_annotations(function).get("return") if kind == "function" else None
    if not (inspect.isclass(returned) and returned.__module__.startswith("deap_wsn.")):
        return None
    return signature, f".{returned.__name__}"  # The dot makes Sphinx look in every module.


def setup(app):
    app.connect("source-read", add_commands)
    app.connect("source-read", link_readme_to_front_page)
    app.connect("autodoc-process-signature", show_returned_class)
