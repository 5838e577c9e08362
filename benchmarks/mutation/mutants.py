"""Small deliberate faults in a module, and a way to put one into a process that has imported it."""

import ast
import copy
import gc
import importlib
import sys
import types
from dataclasses import dataclass
from pathlib import Path

_SWAPS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Mod: ast.Mult,
    ast.Pow: ast.Mult,
    ast.BitAnd: ast.BitOr,
    ast.BitOr: ast.BitAnd,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.In: ast.NotIn,
    ast.NotIn: ast.In,
    ast.Is: ast.IsNot,
    ast.IsNot: ast.Is,
}
_PAIRS = [("min", "max"), ("any", "all"), ("sin", "cos"), ("real", "imag"), ("argmin", "argmax")]
_PAIRS += [("minimum", "maximum"), ("tx_m", "rx_m"), ("tx_range_m", "rx_range_m"), ("ceil", "floor")]
_PAIRS += [("low", "high")]
_NAMES = dict(_PAIRS) | {two: one for one, two in _PAIRS}
_WORDS = {"main": "diagonal", "diagonal": "main"}


def _variants(node):
    """Each node that could stand in the place of this one."""

    def changed(**fields):
        other = copy.copy(node)
        vars(other).update(fields)
        return other

    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.BoolOp(op=op) if type(op) in _SWAPS:
            yield changed(op=_SWAPS[type(op)]())
        case ast.Compare(ops=ops):
            for index, op in enumerate(ops):
                yield changed(ops=[*ops[:index], _SWAPS[type(op)](), *ops[index + 1 :]])
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.Constant(value=bool() as value):
            yield ast.Constant(not value)
        case ast.Constant(value=int() | float() | complex() as value):
            yield ast.Constant(value + 1 if isinstance(value, int) or not value else 2 * value)
        case ast.Constant(value=str() as value) if value in _WORDS:
            yield ast.Constant(_WORDS[value])
        case ast.Name(id=name, ctx=ast.Load()) if name in ("min", "max", "any", "all"):
            yield changed(id=_NAMES[name])
        case ast.Attribute(attr="tx_deg", ctx=ast.Load()):
            yield ast.UnaryOp(ast.USub(), node)
            yield ast.Constant(0.0)
        case ast.Attribute(attr=name, ctx=ast.Load()) if name in _NAMES:
            yield changed(attr=_NAMES[name])
        case ast.Call(func=ast.Name(id="abs") | ast.Attribute(attr="abs"), args=[inner]):
            yield inner
        case ast.Call(func=ast.Attribute(attr="conj", value=inner)):
            yield inner
        case ast.Call(func=ast.Name(id="replace"), keywords=keywords):
            for index in range(len(keywords)):
                yield changed(keywords=[*keywords[:index], *keywords[index + 1 :]])
        case ast.List(elts=items, ctx=ast.Load()) | ast.Tuple(elts=items, ctx=ast.Load()):
            for index, item in enumerate(items):
                if isinstance(item, ast.Starred):
                    yield changed(elts=[*items[:index], *items[index + 1 :]])
        case (
            ast.Expr(value=ast.Call()) | ast.Raise() | ast.Assign(targets=[ast.Attribute() | ast.Subscript()])
        ):
            yield ast.Pass()
    if isinstance(node, ast.AugAssign):
        yield ast.Pass()
    if isinstance(node, ast.BoolOp):
        for index in range(len(node.values)):
            rest = [*node.values[:index], *node.values[index + 1 :]]
            yield rest[0] if len(rest) == 1 else changed(values=rest)


def _nodes(node, owner="", line=0):
    """What runs inside functions, and the module's constants. Types and defaults are left alone.

    So are the words of a message, but not the numbers that are worked out within it.
    """
    if isinstance(node, ast.Assert):
        return
    if isinstance(node, ast.FunctionDef):
        for statement in node.body:
            yield from _nodes(statement, owner or node.name)
        return
    line = node.lineno if isinstance(node, ast.stmt) else line
    if owner:
        yield node, owner, line
    for child in ast.iter_child_nodes(node):
        if isinstance(node, ast.Module) and isinstance(child, ast.Assign):
            yield from _nodes(child.value, "constant", child.lineno)
        elif child is not getattr(node, "annotation", None):
            yield from _nodes(child, owner, line)


@dataclass(frozen=True, eq=False)
class Mutant:
    """`name` holds no line number, so that it outlasts edits elsewhere in the file."""

    path: Path
    tree: ast.Module
    node: ast.AST
    replacement: ast.AST
    owner: str
    statement_line: int
    name: str

    def plant(self):
        """For good: call this in a process that is about to be thrown away. False if no import would work."""
        mutant = self

        class Swap(ast.NodeTransformer):
            def visit(self, node):
                if node is mutant.node:
                    return ast.copy_location(mutant.replacement, node)
                return self.generic_visit(node)

        tree = ast.fix_missing_locations(Swap().visit(self.tree))
        module = importlib.import_module(".".join(self.path.with_suffix("").parts).removesuffix(".__init__"))
        if self.owner == "constant":
            return _assign_everywhere(module, list(_with_dependants(tree, self.statement_line)))
        codes = dict(_codes(compile(tree, module.__file__, "exec")))
        gc.unfreeze()  # the tests freeze what they have imported, and a frozen object is not listed
        for function in gc.get_objects():
            if type(function) is types.FunctionType and function.__globals__ is vars(module):
                code = codes.get((function.__code__.co_qualname, function.__code__.co_firstlineno))
                if code and code.co_freevars == function.__code__.co_freevars:
                    function.__code__ = code
        return True


def _codes(code):
    yield (code.co_qualname, code.co_firstlineno), code
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _codes(inner)


def _with_dependants(tree, line):
    """The assignment at this line, and the later ones that are worked out from it."""
    changed = set()
    for statement in tree.body:
        if isinstance(statement, ast.Assign | ast.AnnAssign):
            names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
            if statement.lineno == line or changed & {name.id for name in names}:
                changed |= {name.id for name in names if isinstance(name.ctx, ast.Store)}
                yield statement


def _assign_everywhere(module, statements):
    before, code = dict(vars(module)), compile(ast.Module(statements, []), module.__file__, "exec")
    try:
        exec(code, vars(module))
    except Exception:
        return False
    for name, old in before.items():
        if vars(module)[name] is not old:
            for other in [one for key, one in sys.modules.items() if key.startswith("labmts.")]:
                if vars(other).get(name) is old:
                    setattr(other, name, vars(module)[name])
    return True


def mutants_of(path):
    tree, names = ast.parse(path.read_text(encoding="utf-8")), set()
    for node, owner, line in _nodes(tree):
        for replacement in _variants(node):
            old, new = (" ".join(ast.unparse(one).split())[:70] for one in (node, replacement))
            name = stem = f"{path.relative_to('labmts').as_posix()} {owner}: {old} => {new}"
            count = 1
            while name in names:
                count += 1
                name = f"{stem} #{count}"
            names.add(name)
            yield Mutant(path, tree, node, replacement, owner, line, name)
