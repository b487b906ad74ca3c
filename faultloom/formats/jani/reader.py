"""The JANI reader: DTMCs, MDPs, CTMCs and Markov automata. `docs/jani-prism.md` lists what it covers."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from faultloom.formats.jani.declarations import Declarations
from faultloom.formats.jani.edges import AutomatonReader, Instance, expression_in
from faultloom.formats.jani.network import Network
from faultloom.formats.jani.properties import PropertyReader
from faultloom.formats.json_source import JsonObject, read_json
from faultloom.formats.operators import located, set_aside, unsupported
from faultloom.formats.source import Source, unknown_settings
from faultloom.metamodels.core.automata import ModelType, Sync, System
from faultloom.metamodels.core.expressions import TRUE, Expr, Sort, Var, all_of
from faultloom.metamodels.core.queries import Property
from faultloom.metamodels.diagnostics import Diagnostic, ModelError, Unsupported, raise_errors, suggestion
from faultloom.metamodels.settings import Reading

MAX_NESTING = 100_000  # JANI's operators are binary, so a long sum is as deep as it is long
_TYPES = {kind.value: kind for kind in ModelType} | {"lts": ModelType.MDP}
_KEYS = "jani-version name metadata type features actions constants variables restrict-initial properties automata"


def read(source: Source, reading: Reading) -> System:
    root = read_json(source, MAX_NESTING)
    model_type = _model_type(root)
    declared = Declarations()
    declared.known_keys(root, f"{_KEYS} system functions")
    declared.add_functions(root, declared.scope)
    declared.add_constants(root, reading.values)
    declared.faults.extend(unknown_settings(source, reading, declared.scope.names))
    declared.add_variables(root, declared.scope, {})
    declared.actions = {action.need("name", str) for action in root.each("actions", JsonObject)}
    instances = _instances(root, declared, model_type)
    syncs = _syncs(root.need("system", JsonObject), instances, declared)
    restrictions = [instance.initial for instance in instances]
    with located(root.span, declared.faults):
        restrictions.append(expression_in(root, "restrict-initial", declared.scope, TRUE))
    raise_errors(declared.faults)
    with located(root.span):
        return _system(root, Network(model_type, instances, syncs, declared), all_of(restrictions), source.stem)


def _model_type(root: JsonObject) -> ModelType:
    if root.any("jani-version") != 1:
        raise Unsupported.of("version", "only version 1 of JANI is read", "export version 1", root.span("jani-version"))
    name = root.need("type", str)
    if name.lower() not in _TYPES:
        raise unsupported(f"the model type '{name}'", f"the types read are {', '.join(_TYPES)}", root.span("type"))
    return _TYPES[name.lower()]


def _instances(root: JsonObject, declared: Declarations, model_type: ModelType) -> list[Instance]:
    automata = root.each("automata", JsonObject)
    definitions = {automaton.need("name", str): automaton for automaton in automata}
    if len(definitions) < len(automata):
        raise ModelError.of("duplicate-name", "two automata have one name", "rename one", root.span("automata"))
    elements = root.need("system", JsonObject).each("elements", JsonObject)
    instances: dict[str, Instance] = {}
    for element in elements:
        name = unique = element.need("automaton", str)
        if name not in definitions:
            hint = suggestion(name, definitions, "define it")
            raise ModelError.of("undefined-name", f"there is no automaton '{name}'", hint, element.span())
        while unique in instances:
            unique += "'"
        instances[unique] = Instance(unique, definitions[name], declared.scope.nested({}))
    local_names = Counter(
        variable.need("name", str)
        for instance in instances.values()
        for variable in instance.definition.each("variables", JsonObject)
    )
    ambiguous = [name for name, count in local_names.items() if count > 1 or name in declared.scope.names]
    for instance, element in zip(instances.values(), elements, strict=True):
        definition = instance.definition
        declared.known_keys(definition, "name variables functions restrict-initial locations initial-locations edges")
        declared.known_keys(element, "automaton input-enable")
        _check_actions(element, "input-enable", element.each("input-enable", str), declared)
        with located(definition.span, declared.faults):
            declared.add_functions(definition, instance.scope)
            declared.add_variables(definition, instance.scope, dict.fromkeys(ambiguous, f"{instance.id}."))
            AutomatonReader(instance, declared, model_type).read(element.each("input-enable", str))
    return list(instances.values())


def _check_actions(holder: JsonObject, key: str, used: list[str], declared: Declarations) -> None:
    for action in used:
        with located(holder.span, declared.faults):
            declared.check_action(action, holder, key)


def _syncs(composition: JsonObject, instances: list[Instance], declared: Declarations) -> list[Sync]:
    declared.known_keys(composition, "elements syncs")
    syncs = []
    for vector in composition.each("syncs", JsonObject):
        actions = vector.need("synchronise", list)
        if len(actions) != len(instances) or not any(actions) or not all(isinstance(a, str | None) for a in actions):
            message = f"a synchronisation needs an action or null for each of the {len(instances)} automata"
            raise ModelError.of("bad-sync", message, "correct its list", vector.span("synchronise"))
        parts = tuple((instance.id, action) for instance, action in zip(instances, actions, strict=True) if action)
        _check_actions(vector, "synchronise", [action for _, action in parts], declared)
        syncs.append(Sync(parts, None if vector.get("result") is None else vector.need("result", str)))
    used = {part for sync in syncs for part in sync.parts}
    blocked = {(each.id, edge.action): edge for each in instances for edge in each.edges if edge.action is not None}
    if len(instances) == 1 and not syncs:  # a lone automaton is not restricted, as in Storm
        return [Sync((part,), part[1]) for part in blocked]
    for (automaton, action), edge in blocked.items():
        if (automaton, action) not in used:
            message = f"the action '{action}' of '{automaton}' is in no synchronisation, so its edges never fire"
            declared.warn("blocked", message, "list it in the system's 'syncs'", edge.span)
    return syncs


def _system(root: JsonObject, network: Network, restriction: Expr, name: str) -> System:
    declared = network.declared
    values = {ref.id: value for ref, value in network.location_values.items() if isinstance(ref, Var)}
    system = System(
        name=name,
        type=network.type,
        variables=tuple(declared.variables.values()),
        automata=(),
        initial=network.in_state(restriction),
        labels={label: value for label, value in values.items() if value.sort is Sort.BOOL},
        formulas=values,
        parameters=declared.parameters,
    )
    network.add_declared_rewards()
    properties, unreadable = _properties(root, network, system.initial_condition())
    automata, syncs, rewards = network.core()
    return replace(
        system,
        automata=automata,
        syncs=syncs,
        rewards=rewards,
        properties=properties,
        unreadable=unreadable,
        warnings=raise_errors([*declared.faults, *unreadable.values()]),
    )


def _properties(
    root: JsonObject, network: Network, initial: Expr
) -> tuple[tuple[Property, ...], dict[str, Diagnostic]]:
    scope = network.declared.scope
    local = {name: variable.ref for name, variable in network.declared.variables.items() if name not in scope.names}
    reader = PropertyReader(network, scope.nested(local), initial)
    properties: dict[str, Property] = {}
    unreadable: dict[str, Diagnostic] = {}
    for definition in root.each("properties", JsonObject):
        name = definition.need("name", str)
        if name in properties or name in unreadable:
            raise ModelError.of(
                "duplicate-name", f"two properties are called '{name}'", "rename one", definition.span()
            )
        with set_aside(name, definition.span, unreadable):
            properties[name] = reader.read(definition)
    return tuple(properties.values()), unreadable
