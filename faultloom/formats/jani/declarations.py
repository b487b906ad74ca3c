"""The constants, variables and functions of a JANI file."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, replace

from faultloom.formats import operators
from faultloom.formats.jani.expressions import Function, Scope, Term, cells, mapped
from faultloom.formats.json_source import JsonObject
from faultloom.formats.operators import constant, converted, located, whole_constant
from faultloom.metamodels.core.automata import Variable
from faultloom.metamodels.core.expressions import Const, Expr, Sort, Var, const
from faultloom.metamodels.diagnostics import Diagnostic, ModelError, Span, Unsupported, suggestion
from faultloom.metamodels.model import Scalar

MAX_DIMENSIONS = 8


@dataclass(frozen=True)
class _Type:
    sort: Sort
    lower: Scalar | None = None
    upper: Scalar | None = None
    dimensions: int = 0


class Declarations:
    """Everything declared so far. A transient variable is a `Var` that the reader later replaces by its value."""

    def __init__(self) -> None:
        self.variables: dict[str, Variable] = {}
        self.transients: dict[Expr, Expr] = {}  # with their initial values
        self.parameters: dict[str, Scalar] = {}
        self.actions: set[str] = set()
        self.faults: list[Diagnostic] = []
        self.scope = Scope(ChainMap(), ChainMap(), self.variables)
        self._ids: set[str] = set()

    def known_keys(self, holder: JsonObject, keys: str) -> None:
        """A stray key is a warning. One that resembles a missing key is a fault, since a default would replace it."""
        known = keys.split()
        for key in stray_keys(holder, keys):
            near = suggestion(key, (each for each in known if each not in holder), "")
            message = f"the key '{key}' is not known here" + ("" if near else ", and is ignored")
            fault = Diagnostic(code="unknown-key", message=message, hint=near or "remove it", span=holder.span(key))
            self.faults.append(fault if near else replace(fault, severity="warning"))

    def check_action(self, action: str, holder: JsonObject, key: str) -> None:
        if action not in self.actions:
            raise operators.undeclared(action, self.actions, "list it in 'actions'", holder.span(key), "action")

    def warn(self, code: str, message: str, hint: str, span: Span) -> None:
        self.faults.append(Diagnostic(code=code, message=message, hint=hint, span=span, severity="warning"))

    def fresh(self, name: str) -> str:
        while name in self._ids:
            name += "'"
        self._ids.add(name)
        return name

    def add_functions(self, holder: JsonObject, scope: Scope) -> None:
        for definition in holder.each("functions", JsonObject):
            name = _new_name(definition, scope.functions.maps[0])
            scope.functions[name] = Function(definition, scope)

    def add_constants(self, root: JsonObject, values: Mapping[str, Scalar]) -> None:
        """A constant without a value is a fault only where it is used."""
        for declaration in root.each("constants", JsonObject):
            self.known_keys(declaration, "name type value")
            name = _new_name(declaration, self.scope.names)
            try:
                with located(declaration.span):
                    self.scope.names[name] = term = self._constant(declaration, name, values)
                if isinstance(term, Const):
                    self.parameters[name] = term.value
            except ModelError as error:
                self.scope.names[name] = error
                self.faults.extend(fault for fault in error.diagnostics if fault.code != "missing-constant")

    def _constant(self, declaration: JsonObject, name: str, values: Mapping[str, Scalar]) -> Term:
        if name not in values and "value" not in declaration:
            raise operators.missing_constant(name, declaration.span())
        term = const(values[name]) if name in values else self.scope.term(declaration, "value")
        return _fitted(term, _type(declaration, self.scope), f"the constant '{name}'")

    def add_variables(self, holder: JsonObject, scope: Scope, prefixes: Mapping[str, str]) -> None:
        """`prefixes` tells apart the local variables that share a name."""
        for declaration in holder.each("variables", JsonObject):
            self.known_keys(declaration, "name type transient initial-value")
            name = _new_name(declaration, scope.names.maps[0])
            try:
                with located(declaration.span):
                    scope.names[name] = self._variable(declaration, prefixes.get(name, "") + name, scope)
            except ModelError as error:
                scope.names[name] = error
                self.faults.extend(error.diagnostics)

    def _variable(self, declaration: JsonObject, name: str, scope: Scope) -> Term:
        kind = _type(declaration, scope)
        if isinstance(declaration["type"], JsonObject):
            self.known_keys(declaration["type"], "kind base lower-bound upper-bound")
        transient = declaration.optional("transient", bool, False)
        if kind.sort is Sort.REAL and not transient:
            message = f"the variable '{name}' is real and not transient, which is not supported"
            raise Unsupported.of("unsupported", message, "use a whole number")
        initial = None
        if declaration.get("initial-value") is not None or transient or kind.dimensions:
            initial = _fitted(scope.term(declaration, "initial-value"), kind, f"the initial value of '{name}'")

        def declare(cell: str, value: Term | None) -> Term:
            if isinstance(value, tuple):
                return tuple(declare(f"{cell}[{index}]", item) for index, item in enumerate(value))
            ref = Var(self.fresh(cell), kind.sort)
            if transient and value is not None:
                self.transients[ref] = value
                return ref
            self.variables[ref.id] = Variable(
                id=ref.id,
                sort=kind.sort,
                lower=None if kind.lower is None else int(kind.lower),
                upper=None if kind.upper is None else int(kind.upper),
                initial=None if value is None else int(constant(value, name)),
                span=declaration.span(),
            )
            return ref

        return declare(name, initial)


def stray_keys(holder: JsonObject, keys: str) -> list[str]:
    """JANI allows a comment anywhere, and leaves keys that start with `x-` to each tool."""
    known = [*keys.split(), "comment"]
    return [key for key in holder if key not in known and not key.startswith("x-")]


def _new_name(declaration: JsonObject, taken: Mapping[str, object]) -> str:
    name = declaration.need("name", str)
    if name in taken:
        raise ModelError.of("duplicate-name", f"'{name}' is declared twice", "rename one", declaration.span("name"))
    return name


def _type(declaration: JsonObject, scope: Scope) -> _Type:
    kind, dimensions = declaration.any("type"), 0
    while isinstance(kind, JsonObject) and kind.get("kind") == "array" and dimensions < MAX_DIMENSIONS:
        kind, dimensions = kind.any("base"), dimensions + 1
    if kind == "bool":
        return _Type(Sort.BOOL, 0, 1, dimensions)
    if kind in ("int", "real"):
        return _Type(Sort(kind), dimensions=dimensions)
    if isinstance(kind, JsonObject) and kind.get("kind") == "bounded" and kind.get("base") in ("int", "real"):
        value = whole_constant if kind["base"] == "int" else constant
        ends = ("lower-bound", "upper-bound")
        lower, upper = (value(scope.scalar(kind, end), "a bound") if end in kind else None for end in ends)
        return _Type(Sort(kind["base"]), lower, upper, dimensions)
    shown = kind.get("kind") if isinstance(kind, JsonObject) else kind
    what = f"the type '{shown if isinstance(shown, str) else '?'}' of '{declaration['name']}'"
    raise operators.unsupported(what, "use bool, int, real, a bounded type or an array of those")


def _fitted(term: Term, kind: _Type, what: str) -> Term:
    inner, dimensions = term, 0
    while isinstance(inner, tuple):
        inner, dimensions = inner[0] if inner else const(0), dimensions + 1
    if dimensions != kind.dimensions:
        raise ModelError.of("wrong-type", f"{what} has {dimensions} dimensions, not {kind.dimensions}", "correct it")
    fitted = mapped(term, lambda cell: converted(cell, kind.sort, what))
    for value in (constant(cell, what) for cell in cells(fitted)):
        if (kind.lower is not None and value < kind.lower) or (kind.upper is not None and value > kind.upper):
            message = f"{what} is {value}, outside its bounds {kind.lower} to {kind.upper}"
            raise ModelError.of("out-of-range", message, "change the value or the bounds")
    return fitted
