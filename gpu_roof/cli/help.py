"""``--help``: an example, then the flags of the main job, then the others under their headings."""

import inspect
import textwrap
from typing import Any

from typer.core import TyperCommand

MAIN_FLAGS = "Options"
_WIDEST_FLAG = 28  # Characters. A longer one has its text on the next line.


class Command(TyperCommand):
    """A paragraph of its docstring that starts with ``gpu-roof`` is an example, and is not wrapped."""

    def get_short_help_str(self, limit: int = 0) -> str:
        """The whole first line, for the list of commands."""
        return (self.help or "").partition("\n")[0]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        self.format_usage(ctx, formatter)
        for paragraph in inspect.cleandoc(self.help or "").split("\n\n"):
            formatter.write_paragraph()
            if paragraph.lstrip().startswith("gpu-roof "):
                formatter.write(f"{textwrap.indent(textwrap.dedent(paragraph), '  ')}\n")
            else:
                formatter.write_text(paragraph)
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], MAIN_FLAGS: []}
        for parameter in self.get_params(ctx):
            is_argument = parameter.param_type_name == "argument"
            heading = "Arguments" if is_argument else getattr(parameter, "rich_help_panel", None)
            sections.setdefault(heading or MAIN_FLAGS, []).append((_spelling(parameter), _text(parameter)))
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=_WIDEST_FLAG)


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return parameter.metavar or parameter.name.upper()
    if parameter.is_flag:
        return ", ".join(parameter.secondary_opts if parameter.default is True else parameter.opts)
    return f"{', '.join(parameter.opts)} {parameter.metavar or 'N'}"


def _text(parameter: Any) -> str:
    text = parameter.help or ""
    if parameter.param_type_name == "argument" or parameter.default is False:
        return text
    if parameter.default is True:
        return f"Turns this off: {text[0].lower()}{text[1:]}"
    if parameter.required:
        return f"{text} Required."
    return text if parameter.default is None else f"{text} Default: {parameter.default}."
