"""YAML read as plain text, lists and mappings.

The tree is built from the parser's events, so no tag can run code, `NO` and `007` stay as typed,
and depth and alias expansion are counted as they occur.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from rollplan.sheets import limits
from rollplan.sheets.cells import Numeral
from rollplan.sheets.problems import Place, ScenarioError, quoted, refusal

_NUMERAL = re.compile(r"[-+]?([0-9]+(_[0-9]{3})*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
}


class Block(dict[str, Any]):
    """A mapping that knows its own line and each key's."""

    __slots__ = ("line", "lines")
    line: int
    lines: dict[str, int]


class Bracketed(list[Any]):
    """A list in brackets that knows how it was typed, spaces and all."""

    text = ""


def parse_yaml(text: str, label: str) -> Any:
    text = text.replace(":\xa0", ": ")  # as in text copied from a web page
    _check_size(text, label)
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        return _Builder(yaml.parse(text, loader), text, label).document()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        lines = text.splitlines()
        if mark and mark.line < len(lines) and re.match(r" *\t", lines[mark.line]):
            cause = "indent with spaces, not tabs"
        raise refusal(Place(label, mark and mark.line + 1), f"not valid YAML: {cause}") from None


def _check_size(text: str, label: str) -> None:
    """Counts rows and values in the bare text, since building them takes a hundred times longer."""
    if len(text) < 2 * limits.TABLE_ROWS:
        return
    text = re.sub(r"\n[ \t]*#.*", "", text.replace("\r\n", "\n").replace("\r", "\n"))
    for table in re.split(r"\n(?=[^\s\-\[\]{}])", text):
        first = re.search(r"\n *-", table)
        rows = table.count(first[0]) if first else max(table.count("{"), table.count("[") - 1)
        has_header = bool(re.search(r"[-\[]\s*\[", table[:1000]))
        limits.check_table_size(label, rows - has_header, 0)
    if 2 * text.count(": ") + text.count("{") > limits.FILE_CELLS:
        raise refusal(label, f"more values than the limit of {limits.FILE_CELLS:,}")


class _Builder:
    def __init__(self, events: Iterator[Any], text: str, label: str) -> None:
        self.events, self.text, self.label = events, text, label
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # value, size and height
        self.values = self.aliased = self.deepest = 0

    def document(self) -> Any:
        found = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value = self.node(event, 0)
                if found is not None and value is not None:
                    raise self.refuse(event, "a second YAML document starts here; keep one")
                found = found if value is None else value
        return found

    def refuse(self, event: Any, cause: str) -> ScenarioError:
        return refusal(Place(self.label, event.start_mark.line + 1), cause)

    def node(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, depth)
        if event.tag not in _PLAIN_TAGS:
            raise self.refuse(
                event, f"the tag {quoted(event.tag)} is not allowed; write plain data"
            )
        before, deepest_outside, self.deepest = self.values, self.deepest, 0
        self.count(event, 1, depth)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self.events), yaml.SequenceEndEvent):
                value.append(self.node(item, depth + 1))
            if (
                event.flow_style and depth < 2 and item.end_mark and event.start_mark
            ):  # a setting's list
                typed = self.text[event.start_mark.index : item.end_mark.index]
                value = Bracketed(value)
                value.text = typed if re.fullmatch(r"\[[^\[\]{}#'\"]*]", typed) else ""
        else:
            value = self.mapping(event, depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before, self.deepest - depth
        self.deepest = max(self.deepest, deepest_outside)
        return value

    def count(self, event: Any, values: int, depth: int) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        if depth > limits.YAML_DEPTH:
            raise self.refuse(event, f"nested deeper than the limit of {limits.YAML_DEPTH} levels")
        if self.values > limits.FILE_CELLS:
            raise self.refuse(event, f"more values than the limit of {limits.FILE_CELLS:,}")

    def alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            raise self.refuse(event, f"the alias *{event.anchor} has no finished anchor before it")
        value, size, height = self.anchors[event.anchor]
        self.aliased += size
        if self.aliased > limits.YAML_ALIAS_VALUES:
            raise self.refuse(
                event, f"aliases expand past the limit of {limits.YAML_ALIAS_VALUES:,} values"
            )
        self.count(event, size, depth + height)
        return value

    def mapping(self, start: Any, depth: int) -> Block:
        block = Block()
        block.line, block.lines = start.start_mark.line + 1, {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.node(event, depth)
            value = self.node(after := next(self.events), depth)
            if not isinstance(key, str):
                raise self.refuse(event, "a key must be a name")
            if key in block.lines:
                raise self.refuse(event, f"{quoted(key)} is given twice")
            if key == "<<":
                for merged in value if isinstance(value, list) else [value]:
                    if not isinstance(merged, dict):
                        raise self.refuse(event, "only mappings can be merged with <<")
                    block.update({k: item for k, item in merged.items() if k not in block})
                continue
            no_colon = after.end_mark.index == event.end_mark.index
            if start.flow_style and value is None and (no_colon or key[:1].isdigit()):
                raise self.refuse(
                    event,
                    f"{quoted(key)} has no value; inside braces, put a name or number that holds "
                    "a comma in quotes",
                )
            block[key], block.lines[key] = value, event.start_mark.line + 1
        return block


def _scalar(event: Any) -> str | None:
    if event.style or event.tag == "tag:yaml.org,2002:str":
        return str(event.value)
    if event.value in ("", "~", "null"):
        return None
    return Numeral(event.value) if _NUMERAL.fullmatch(event.value) else str(event.value)
