"""One hierarchy from the declared components and the rows of an items file, and its coarse top."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from ...messages.errors import InputError
from .options import Component, Determinant, ItemKind
from .tree import AGGREGATION, TOTAL

MOST_LOOSE_ITEMS = 12  # that stand beside groups in the quarterly tree. More are grouped by their kind
_OF_A_LEAF = (
    "weights",
    "weight_series",
    "announced_series",
    "regulated",
    "shock",
    "determinants",
    "constant",
)


class ItemRow(NamedTuple):
    """A row of the items file. None stands for an empty cell."""

    place: str
    description: str = ""
    parent: str | None = None
    kind: ItemKind | None = None
    weight_series: str | None = None
    announced_series: str | None = None
    regulated: bool | None = None


class Hierarchy(NamedTuple):
    """``components`` reach down to the items. ``coarse`` are those of them that are also forecast by quarter."""

    components: dict[str, Component]
    coarse: dict[str, Component]


def hierarchy(declared: Mapping[str, Component], rows: Mapping[str, ItemRow], shock: str | None) -> Hierarchy:
    """``shock`` carries the regulated items that no component above them gives one."""
    if not rows:
        return Hierarchy(dict(declared), dict(declared))
    root = headline_of(declared, rows)
    rows = _by_component(declared, rows)
    nodes = _joined(declared, rows, root)
    lines = {name: _lineage(name, nodes, rows) for name in nodes}
    children = children_of(nodes)
    _check_rows(rows, nodes, children)
    for name in nodes.keys() & rows.keys() - children.keys():
        nodes[name] = _inheriting(lines[name], nodes, rows, shock)

    opened = {root} | {above for name in declared for above in lines[name][1:]}
    opened |= {
        name
        for name, node in declared.items()
        if any(child in children for child in children.get(name, ()))
        and not (node.regulated or node.determinants or node.constant is not None)
    }
    for parent in sorted(opened):
        loose = [name for name in children.get(parent, ()) if name not in children and name not in declared]
        if len(loose) > MOST_LOOSE_ITEMS:
            _group_by_kind(nodes, loose, parent)

    children, coarse = children_of(nodes), {}
    for name, node in nodes.items():
        if name in opened:
            coarse[name] = _as_node(node)
        elif node.parent in opened:
            items = [nodes[item] for item in _items_under(name, children)]
            coarse[name] = node if name in declared and name not in children else _as_leaf(name, node, items)
    components = {name: _as_node(node) if name in children else node for name, node in nodes.items()}
    for name, node in coarse.items():
        components[name] = components[name].model_copy(update={"series": node.series})
    return Hierarchy(components, coarse)


def headline_of(declared: Mapping[str, Component], rows: Collection[str]) -> str:
    """A table that only adds keys to a row of the file has no parent either."""
    tops = [name for name, node in declared.items() if node.parent is None]
    tops = [name for name in tops if name not in rows] or tops
    if not tops or not declared[tops[0]].series:
        raise InputError(
            "roundcast.toml, basket.items: the items need their headline. "
            'Add [components.headline] with series = "...".'
        )
    return tops[0]


def children_of(components: Mapping[str, Component]) -> dict[str, list[str]]:
    """Of the components that have any."""
    children = defaultdict(list)
    for name, node in components.items():
        if node.parent is not None:
            children[node.parent].append(name)
    return dict(children)


def pruned(components: Mapping[str, Component], kept: Collection[str]) -> dict[str, Component]:
    """These components, and all above them."""
    reached: set[str | None] = {None}
    for start in kept:
        name: str | None = start
        while name is not None and name not in reached:
            reached.add(name)
            name = components[name].parent
    return {name: node for name, node in components.items() if name in reached}


def _by_component(declared: Mapping[str, Component], rows: Mapping[str, ItemRow]) -> dict[str, ItemRow]:
    """The file may call a declared component by its series. A parent may be typed in another case."""
    names = {
        node.series: name for name, node in declared.items() if node.series and node.series not in declared
    }
    spelt = {name.casefold(): names.get(name, name) for name in (*rows, *names, *declared)}
    renamed = {}
    for series, row in rows.items():
        parent = row.parent
        if parent and (parent in rows or parent in declared):
            parent = names.get(parent, parent)
        elif parent:
            parent = spelt.setdefault(parent.casefold(), parent)
        renamed[names.get(series, series)] = row._replace(parent=parent)
    return renamed


def _joined(
    declared: Mapping[str, Component], rows: Mapping[str, ItemRow], root: str
) -> dict[str, Component]:
    """Where a component is both declared and listed, the keys of its table hold."""
    nodes, parents = dict(declared), {row.parent for row in rows.values()}
    for name, row in rows.items():
        if row.parent and row.parent not in rows and row.parent not in nodes:
            nodes[row.parent] = Component(parent=root)
        if name == root:
            continue
        keys: dict[str, Any] = {key: cell for key, cell in row._asdict().items() if cell and key != "place"}
        keys = {"series": name, "parent": root, **keys}
        if name in declared:
            keys |= {
                key: value for key, value in declared[name] if value != Component.model_fields[key].default
            }
            if name in parents:
                keys["series"] = declared[name].series
        nodes[name] = Component.model_construct(**keys)
    return nodes


def _lineage(name: str, nodes: Mapping[str, Component], rows: Mapping[str, ItemRow]) -> list[str]:
    line = [name]
    while (parent := nodes[line[-1]].parent) in nodes:
        if parent in line:
            circle = line[line.index(parent) :]
            place = next((rows[member].place for member in circle if member in rows), "roundcast.toml")
            raise InputError(
                f"{place}: {' -> '.join([*circle, parent])} are their own ancestors. Correct a parent."
            )
        line.append(str(parent))
    return line


def _check_rows(rows: Mapping[str, ItemRow], nodes: Mapping[str, Component], groups: Collection[str]) -> None:
    weighted: dict[str, str] = {}
    for name, row in rows.items():
        for kept in {AGGREGATION, TOTAL} & {name, row.parent}:
            if nodes[kept].parent:
                raise InputError(
                    f"{row.place}: the name '{kept}' is kept for a row of the results. Choose another."
                )
        weights = nodes[name].weight_series
        if name in groups and row.announced_series:
            raise InputError(
                f"{row.place}: '{name}' is a parent, and only items are announced. Move it to an item."
            )
        if name in groups or nodes[name].parent is None:
            continue
        if not weights:
            raise InputError(f"{row.place}: '{name}' has no weight_series. Name the series of its weights.")
        if weighted.setdefault(weights, name) != name:
            raise InputError(
                f"{row.place}: '{weights}' already holds the weights of '{weighted[weights]}'. Give each item its own."
            )


def _inheriting(
    line: list[str], nodes: Mapping[str, Component], rows: Mapping[str, ItemRow], shock: str | None
) -> Component:
    """An item, with what its row leaves open taken from the nearest component above it that says."""

    def nearest(key: str) -> Any:
        return next((value for name in line if (value := getattr(nodes[name], key)) is not None), None)

    stated = (nodes[name].regulated or (rows[name].regulated if name in rows else None) for name in line)
    kind = nearest("kind")
    regulated = next((said for said in stated if said is not None), kind == "utility")
    keys = {"kind": kind, "regulated": regulated}
    if regulated:
        constants = (nodes[name].constant for name in line if name == line[0] or nodes[name].regulated)
        keys["constant"] = next((constant for constant in constants if constant is not None), None)
        keys["shock"] = nearest("shock") or shock
    return nodes[line[0]].model_copy(update=keys)


def _group_by_kind(nodes: dict[str, Component], items: list[str], parent: str) -> None:
    groups: dict[str | None, str] = {}
    for item in items:
        kind = nodes[item].kind
        if kind not in groups:
            name: str = kind or "other"
            while name in nodes:
                name = f"other_{name}"
            groups[kind], nodes[name] = name, Component(parent=parent)
        nodes[item] = nodes[item].model_copy(update={"parent": groups[kind]})


def _items_under(name: str, children: Mapping[str, list[str]]) -> Iterator[str]:
    waiting = [name]
    while waiting:
        if (below := waiting.pop()) in children:
            waiting += children[below]
        else:
            yield below


def _as_node(node: Component) -> Component:
    """Headline keeps its ``weight_series``, which is the total."""
    keys = [key for key in _OF_A_LEAF if node.parent or key != "weight_series"]
    return node.model_copy(update={key: Component.model_fields[key].default for key in keys})


def _as_leaf(name: str, node: Component, items: list[Component]) -> Component:
    """A group as a leaf of the quarterly tree. Unless it says otherwise, its rate follows its own last quarter."""
    regulated = all(item.regulated for item in items) and not node.determinants
    has_equation = regulated or node.determinants or node.constant is not None
    return node.model_copy(
        update={
            "series": node.series or f"{name} (items)",
            "regulated": regulated,
            "shock": (node.shock or items[0].shock) if regulated else None,
            "determinants": node.determinants if has_equation else (own_lag(name),),
        }
    )


def own_lag(name: str) -> Determinant:
    return Determinant(name=name, lag=1, sign="positive")
