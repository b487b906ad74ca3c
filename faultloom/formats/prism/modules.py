"""A PRISM program as a system of the core."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from faultloom.formats.operators import condition, constant, converted, located, number, undeclared, whole_constant
from faultloom.formats.prism.composition import SystemBlock, default_syncs
from faultloom.formats.prism.meanings import Meanings
from faultloom.formats.prism.program import Declaration, Module, Program, Rule, Update
from faultloom.formats.prism.syntax import Parser
from faultloom.metamodels.core.automata import (
    Automaton,
    Branch,
    Command,
    Immediate,
    ModelType,
    Reward,
    Step,
    Sync,
    System,
    Timed,
    Variable,
)
from faultloom.metamodels.core.expressions import ONE, TRUE, ZERO, Expr, Sort, Var, ite, total
from faultloom.metamodels.diagnostics import Diagnostic, ModelError, Unsupported, raise_errors, suggestion

Impulses = tuple[tuple[str, Expr], ...]


@dataclass(frozen=True)
class _Instance:
    """A module's text, and what its names mean after any renaming."""

    name: str
    text: Module
    meanings: Meanings

    def renamed(self, name: str) -> str:
        return self.meanings.renaming.get(name, name)

    def action(self, rule: Rule) -> str | None:
        return rule.action and self.renamed(rule.action)


class SystemBuilder:
    def __init__(self, program: Program, parser: Parser, meanings: Meanings, faults: list[Diagnostic]) -> None:
        self.program = program
        self.parser = parser
        self.meanings = meanings
        self.faults = faults
        self.owners: dict[str, str | None] = {}  # of each variable; None for a global one

    def system(self) -> System:
        instances = self._instances()
        variables = self._variables(instances)
        syncs = self._syncs(instances)
        self.faults += self._idle_renamings()
        rewards, impulses = self._rewards(syncs)
        carried = self._carried(syncs, impulses)
        automata = tuple(self._automaton(instance, carried, impulses.get("", ())) for instance in instances)
        initial: Expr = TRUE
        if self.program.initial is not None:
            with located(self.meanings.span(self.program.initial), self.faults):
                initial = self.meanings.typed(self.program.initial, condition, "the init block")
        return System(
            name=self.parser.source.stem,
            type=self.program.type,
            variables=variables,
            automata=automata,
            syncs=tuple(syncs),
            initial=initial,
            rewards=rewards,
        )

    def _instances(self) -> list[_Instance]:
        written = {module.name.text: module for module in self.program.modules if module.base is None}
        instances: dict[str, _Instance] = {}
        for module in self.program.modules:
            name = module.name.text
            with located(self.parser.span(module.name), self.faults):
                if name in instances:
                    raise ModelError.of("duplicate-name", f"two modules are called '{name}'", "rename one")
                if module.base is None:
                    instances[name] = _Instance(name, module, self.meanings)
                elif module.base.text in written:
                    instances[name] = _Instance(name, written[module.base.text], self.meanings.renamed(module.renaming))
                else:
                    hint = suggestion(module.base.text, written, "copy a module that is written out")
                    raise ModelError.of("undefined-name", f"there is no module '{module.base.text}' to copy", hint)
        if not self.program.modules:
            raise ModelError.of("no-modules", "the file has no module", "add one", self.parser.source.span())
        raise_errors(self.faults)
        return list(instances.values())

    def _variables(self, instances: Sequence[_Instance]) -> tuple[Variable, ...]:
        places = [(None, self.meanings, declaration) for declaration in self.program.globals]
        local = [(each.name, each.meanings, declaration) for each in instances for declaration in each.text.variables]
        variables = []
        for owner, meanings, declaration in [*places, *local]:
            name = meanings.renaming.get(declaration.name.text, declaration.name.text)
            span = self.parser.span(declaration.name)
            with located(span, self.faults):
                self.meanings.claim(name, span)
                self.meanings.known[name], self.owners[name] = Var(name, declaration.sort), owner
                variables.append(replace(self._variable(name, declaration, meanings), span=span))
        return tuple(variables)

    def _variable(self, name: str, declaration: Declaration, meanings: Meanings) -> Variable:
        lower, upper = (0, 1) if declaration.sort is Sort.BOOL else (None, None)
        if declaration.bounds:
            lower, upper = (whole_constant(meanings(end), f"a bound of '{name}'") for end in declaration.bounds)
        initial = None if self.program.initial else lower or 0
        if declaration.initial is not None:
            if self.program.initial:
                raise ModelError.of(
                    "two-initials", f"'{name}' has an initial value beside the init block", "remove one"
                )
            what = f"the initial value of '{name}'"
            initial = int(constant(converted(meanings(declaration.initial), declaration.sort, what), what))
        return Variable(id=name, sort=declaration.sort, lower=lower, upper=upper, initial=initial)

    def _idle_renamings(self) -> Iterator[Diagnostic]:
        """PRISM passes over a misspelt name, and the copy then shares what it should have had of its own."""
        actions = [rule.action for module in self.program.modules for rule in module.rules if rule.action]
        known = dict.fromkeys([*self.owners, *self.meanings.definitions, *actions])
        for module in self.program.modules:
            for old in (name for name in module.renaming if name not in known):
                message = f"the module '{module.name.text}' renames '{old}', which the model does not have"
                hint, span = suggestion(old, known, "remove it"), self.parser.span(module.name)
                yield Diagnostic(code="idle-renaming", message=message, hint=hint, span=span, severity="warning")

    def _syncs(self, instances: Sequence[_Instance]) -> list[Sync]:
        alphabets = {
            each.name: list(dict.fromkeys(filter(None, map(each.action, each.text.rules)))) for each in instances
        }
        if self.program.composition is None:
            return default_syncs(alphabets)
        self.parser.position = self.program.composition
        return SystemBlock(self.parser, alphabets).syncs()

    def _rewards(self, syncs: Sequence[Sync]) -> tuple[tuple[Reward, ...], dict[str, Impulses]]:
        """The rewards, and the impulses of each action."""
        actions = {"", *(sync.result or "" for sync in syncs)}
        rewards: dict[str, Reward] = {}
        impulses: dict[str, Impulses] = {}
        for position, (token, items) in enumerate(self.program.rewards, 1):
            name = token.text if token.kind == "quoted" else f"reward_{position}"
            terms: dict[str | None, list[Expr]] = {None: []}
            for item in items:
                with located(self.meanings.span(item.guard), self.faults):
                    if item.action is not None and item.action not in actions:
                        raise undeclared(item.action, actions, "check its spelling", self.meanings.span(item.guard))
                    guard = self.meanings.typed(item.guard, condition, "a reward's guard")
                    amount = self.meanings.typed(item.amount, number, "a reward")
                    terms.setdefault(item.action, []).append(ite(guard, amount, ZERO))
            reward = Reward(id=name, state=total(terms.pop(None)), span=self.parser.span(token))
            if rewards.setdefault(name, reward) is not reward:
                self.faults.append(reward.fault("duplicate-name", f"two rewards are called '{name}'", "rename one"))
            for action, amounts in terms.items():
                impulses[action or ""] = (*impulses.get(action or "", ()), (name, total(amounts)))
        return tuple(rewards.values()), impulses

    def _carried(self, syncs: Sequence[Sync], impulses: dict[str, Impulses]) -> dict[tuple[str, str], Impulses]:
        """The first module of a synchronisation earns its impulses, so that they count once."""
        carried: dict[tuple[str, str], Impulses] = {}
        for sync in syncs:
            for position, part in enumerate(sync.parts):
                earned = () if position else impulses.get(sync.result or "", ())
                if carried.setdefault(part, earned) != earned:
                    message = f"the system block gives '{part[1]}' of '{part[0]}' several roles, and it has a reward"
                    raise Unsupported.of("unsupported", message, "use one action for each", self.parser.source.span())
        return carried

    def _automaton(self, instance: _Instance, carried: dict[tuple[str, str], Impulses], silent: Impulses) -> Automaton:
        commands: list[Command] = []
        for position, rule in enumerate(instance.text.rules, 1):
            action = instance.action(rule)
            impulses = carried.get((instance.name, action), ()) if action else silent
            with located(self.parser.span(rule.start), self.faults):
                commands += self._commands(instance, rule, f"{instance.name}.{position}", impulses)
        return Automaton(id=instance.name, commands=tuple(commands), span=self.parser.span(instance.text.name))

    def _commands(self, instance: _Instance, rule: Rule, name: str, impulses: Impulses) -> Iterator[Command]:
        """One command; or one for each rate, which is the same under synchronisation as rates multiply."""
        model_type, span, action = self.program.type, self.parser.span(rule.start), instance.action(rule)
        if rule.start.text != "[" and model_type.discrete:
            message = f"'<>' starts a command with rates, which a model of the type {model_type.value} lacks"
            raise ModelError.of("wrong-command", message, "write '[]', or make the type ctmc or ma")
        guard = instance.meanings.typed(rule.guard, condition, "a guard")
        branches = tuple(self._branch(instance, update, impulses) for update in rule.updates)
        label = f"{instance.name}: {action or 'command'} at line {span.line}"
        if model_type is ModelType.CTMC or rule.start.text != "[":
            for position, branch in enumerate(branches, 1):
                part, sure = f"{name}.{position}", (replace(branch, weight=ONE),)
                yield Timed(
                    id=part, label=label, span=span, guard=guard, action=action, branches=sure, rate=branch.weight
                )
        else:
            kind = Step if model_type.discrete else Immediate
            yield kind(id=name, label=label, span=span, guard=guard, action=action, branches=branches)

    def _branch(self, instance: _Instance, update: Update, impulses: Impulses) -> Branch:
        updates: dict[str, Expr] = {}
        for token, value in update.assignments:
            name, span = instance.renamed(token.text), self.parser.span(token)
            if name not in self.owners:
                raise undeclared(name, self.owners, "check its spelling", span)
            if name in updates or self.owners[name] not in (None, instance.name):
                cause = "is assigned twice" if name in updates else f"belongs to the module '{self.owners[name]}'"
                raise ModelError.of("bad-update", f"'{name}' {cause}", "assign it once, in its own module", span)
            with located(span):
                sort = self.meanings.known[name].sort
                updates[name] = converted(instance.meanings(value), sort, f"the value for '{name}'")
        weight = (
            ONE if update.weight is None else instance.meanings.typed(update.weight, number, "a probability or rate")
        )
        return Branch(weight=weight, updates=tuple(updates.items()), impulses=impulses)
