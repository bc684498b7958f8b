//! Subroutines and ON units. Their code stays where they are defined, and a jump skips over it.

use m204_values::message::{Code, Fault};
use m204_values::variable::VariableType;

use super::control::{Block, State};
use super::labels::SetKind;
use super::variables::{Stored, Variable};
use super::{Checker, Checking, Scope, failure};
use crate::bytecode::{Event, Pc, Routine, RoutineId, SetId, push};
use crate::diagnostic::At;
use crate::syntax::ast::{
    BlockKind, Control, Name, Parameter, Recovery, RoutineStatement, SetName, Statement,
    StatementKind,
};
use crate::tree::{Effect, Label, Step};

#[derive(Clone)]
pub(super) struct Subroutine {
    pub routine: RoutineId,
    /// The parameters; `None` if the subroutine's header had an error.
    pub formals: Option<Vec<Formal>>,
}

#[derive(Clone)]
pub(super) enum Formal {
    Variable(String, Variable),
    Set { name: SetName, set: SetId, is_output: bool },
}

pub(super) struct Unit {
    event: Event,
    /// The index of the first step of the unit's body.
    first_step: usize,
    /// The jumps in the unit. Each goes to a label of its own until it is known whether it leaves the
    /// unit.
    jumps: Vec<(Name, Label, Label)>,
}

impl Checker<'_> {
    /// Gives every subroutine its routine and parameters, so that a call may come before it.
    pub(super) fn declare_subroutines(&mut self, statements: &[Statement]) {
        // For each open subroutine, the scope of the simple subroutines inside it.
        let mut scopes = vec![String::new()];
        for statement in statements {
            let scope = scopes.last().cloned().unwrap_or_default();
            let (name, parameters) = match &statement.kind {
                StatementKind::Routine(RoutineStatement::Subroutine { name, parameters }) => {
                    (name, Some(parameters))
                }
                StatementKind::Malformed(Recovery::Defines(name)) => (name, None),
                StatementKind::Control(Control::End(BlockKind::Subroutine)) => {
                    scopes.pop();
                    continue;
                }
                _ => continue,
            };
            let is_complex = parameters.is_none_or(Option::is_some);
            scopes.push(if is_complex { name.text.clone() } else { scope.clone() });
            let key = (if is_complex { String::new() } else { scope }, name.text.clone());
            if self.state.subroutines.contains_key(&key) {
                self.diagnostics.error(
                    Fault::new(
                        Code::Definition,
                        format!("subroutine {} is already defined", name.text),
                    )
                    .at(name.span),
                );
                continue;
            }
            let formals = parameters.ok_or(None).and_then(|parameters| {
                parameters.iter().flatten().map(|parameter| self.formal(parameter)).collect()
            });
            let subroutine = Subroutine {
                routine: self.new_routine(name.text.clone(), is_complex),
                formals: self.report(formals),
            };
            self.state.subroutines.insert(key, subroutine);
        }
    }

    pub(super) fn routine_statement(&mut self, statement: &RoutineStatement) -> Checking<()> {
        match statement {
            RoutineStatement::Subroutine { name, parameters } => {
                self.opening(BlockKind::Subroutine, |this| {
                    this.open_subroutine(name, parameters.is_some())
                })?;
            }
            // If the subroutine is never defined, each CALL reports that.
            RoutineStatement::Declare(name, count) => self
                .subroutine(name)
                .map_or(Ok(()), |defined| self.formals(name, defined, *count).map(drop))?,
            RoutineStatement::Call { name, arguments } => self.call_subroutine(name, arguments)?,
            RoutineStatement::Return => match self.innermost_routine().map(|block| block.kind) {
                Some(BlockKind::Subroutine) => {
                    self.release_loop_sets(self.loops_with_sets(None));
                    self.effect(Effect::Return {})
                }
                _ => return self.misplaced("RETURN is not directly in a subroutine".into()),
            },
            RoutineStatement::On(event) => {
                if self.blocks.iter().any(|block| block.kind == BlockKind::On) {
                    self.open_malformed_block(BlockKind::On);
                    return self.misplaced("an ON unit cannot be defined inside another".into());
                }
                let routine =
                    self.new_routine(format!("ON {}", Event::KEYWORDS[*event as usize].0), false);
                let exit = self.begin_routine(routine);
                let unit =
                    Unit { event: *event, first_step: self.state.steps.len(), jumps: Vec::new() };
                self.open_block(BlockKind::On, exit, State::Unit(routine, unit));
            }
            RoutineStatement::Resume { retry } => {
                match self.innermost_routine().map(|block| (block.kind, &block.state)) {
                    Some((_, State::Unit(_, Unit { event: Event::Error, .. }))) => {
                        return self.misplaced(
                            "an ON ERROR unit cannot resume the request, which has been cancelled"
                                .into(),
                        );
                    }
                    Some((BlockKind::On, _)) => self.effect(Effect::Resume { retry: *retry }),
                    _ => return self.misplaced("RETRY and BYPASS belong in an ON unit".into()),
                }
            }
        }
        Ok(())
    }

    pub(super) fn subroutine(&self, name: &Name) -> Checking<Subroutine> {
        let find = |scope: &str| {
            self.state.subroutines.get(&(scope.to_owned(), name.text.clone())).cloned()
        };
        find(&self.state.scope.name).or_else(|| find("")).map_or_else(
            || {
                let fault =
                    Fault::new(Code::Undefined, format!("subroutine {} is not defined", name.text));
                failure(
                    fault.suggesting(
                        &name.text,
                        self.state.subroutines.keys().map(|(_, name)| name),
                    ),
                    name.span,
                )
            },
            Ok,
        )
    }

    /// The routines around the statement being checked, the innermost first.
    pub(super) fn routines(&self) -> impl Iterator<Item = RoutineId> {
        self.blocks.iter().rev().filter_map(|block| match block.state {
            State::Subroutine(routine, _) | State::Unit(routine, _) => Some(routine),
            _ => None,
        })
    }

    /// The index in `blocks` of the innermost routine, if it is an ON unit.
    pub(super) fn open_unit(&self) -> Option<usize> {
        self.blocks
            .iter()
            .rposition(Block::is_routine)
            .filter(|&depth| self.blocks[depth].kind == BlockKind::On)
    }

    /// Where a jump to `target` must go: in an ON unit, to a label that [`Self::close_unit`] binds.
    pub(super) fn through_unit_exit(&mut self, name: &Name, target: Label) -> Label {
        let own = self.new_label();
        let Some(State::Unit(_, unit)) =
            self.open_unit().map(|depth| &mut self.blocks[depth].state)
        else {
            return target;
        };
        unit.jumps.push((name.clone(), own, target));
        own
    }

    pub(super) fn close_subroutine(&mut self, routine: RoutineId, outer: Option<Box<Scope>>) {
        self.effect(Effect::Return {});
        self.bind(self.state.routines[routine.index()].1);
        if let Some(outer) = outer {
            self.check_jumps();
            self.state.scope = *outer;
        }
    }

    /// Returns the step that arms the unit, or that disarms the event if the unit is empty.
    pub(super) fn close_unit(&mut self, routine: RoutineId, unit: Unit) -> Effect {
        let is_empty = self.state.steps[unit.first_step..]
            .iter()
            .all(|step| matches!(step, Step::Statement(_) | Step::Joint(_)));
        self.effect(Effect::Stop {});
        for (name, own, target) in unit.jumps {
            self.bind(own);
            if !self.state.scope.labels.is_in(&name.text, routine) {
                if unit.event == Event::Error {
                    let text = "an ON ERROR unit cannot jump back into the request, which has been cancelled";
                    self.diagnostics.error(Fault::new(Code::Misplaced, text).at(name.span));
                }
                self.effect(Effect::LeaveUnit {});
            }
            self.effect(Effect::Jump { target });
        }
        self.bind(self.state.routines[routine.index()].1);
        if is_empty {
            Effect::Disarm { event: unit.event }
        } else {
            Effect::Arm { event: unit.event, routine }
        }
    }

    fn innermost_routine(&self) -> Option<&Block> {
        self.blocks.iter().rfind(|block| block.is_routine())
    }

    fn new_routine(&mut self, name: String, is_complex: bool) -> RoutineId {
        let labels = (self.new_label(), self.new_label());
        self.state.routines.push(labels);
        RoutineId(push(
            &mut self.state.program.routines,
            Routine { name, code: Pc(0)..Pc(0), is_complex },
        ))
    }

    /// Emits a jump over the routine's code, and returns the label that it goes to.
    fn begin_routine(&mut self, routine: RoutineId) -> Label {
        let exit = self.new_label();
        self.effect(Effect::Jump { target: exit });
        self.mark(self.span());
        self.bind(self.state.routines[routine.index()].0);
        exit
    }

    fn open_subroutine(&mut self, name: &Name, is_complex: bool) -> Checking<()> {
        if is_complex && !self.blocks.is_empty() {
            return self.misplaced(
                "a subroutine with a name of its own cannot be defined inside another block".into(),
            );
        }
        let Subroutine { routine, formals } = self.subroutine(name)?;
        let exit = self.begin_routine(routine);
        let outer = is_complex.then(|| {
            let (id, default_type) =
                (push(&mut self.state.program.scopes, Vec::new()), self.state.scope.default_type);
            Box::new(std::mem::replace(
                &mut self.state.scope,
                Scope { id, name: name.text.clone(), default_type, ..Scope::default() },
            ))
        });
        self.open_block(BlockKind::Subroutine, exit, State::Subroutine(routine, outer));
        for formal in formals.into_iter().flatten() {
            let scope = &mut self.state.scope;
            let (is_repeated, repeated) = match formal {
                Formal::Variable(name, variable) => {
                    (scope.variables.insert(name.clone(), variable).is_some(), name)
                }
                Formal::Set { name: SetName::List(name), set, .. } => {
                    (scope.lists.insert(name.text.clone(), set).is_some(), name.text)
                }
                Formal::Set { name: SetName::Label(name), set, .. } => (
                    scope
                        .labels
                        .results_mut(&name.text)
                        .set
                        .replace((set, SetKind::Records))
                        .is_some(),
                    name.text,
                ),
            };
            if is_repeated {
                self.diagnostics.error(
                    Fault::new(Code::Definition, format!("{repeated} names two parameters"))
                        .at(name.span),
                );
            }
        }
        Ok(())
    }

    fn formal(&mut self, parameter: &Parameter) -> Checking<Formal> {
        Ok(match parameter {
            Parameter::Variable { declaration, is_output } => {
                let kind = declaration.kind.or(self.request.defaults.undeclared);
                let (name, kind) = (&declaration.name, kind.unwrap_or(VariableType::DEFAULT));
                let variable = match declaration.dimensions.len() {
                    0 if *is_output => Variable::Reference(kind, self.new_int(&name.text)),
                    0 => Variable::Scalar(kind, self.new_register(&name.text, Stored::zero(kind))),
                    rank => Variable::Array(self.new_array(name, kind, vec![1; rank], true)?),
                };
                Formal::Variable(name.text.clone(), variable)
            }
            Parameter::Set { name, context, is_output } => {
                let context = self.context(context)?;
                Formal::Set {
                    name: name.clone(),
                    set: self.new_set(name.to_string(), context),
                    is_output: *is_output,
                }
            }
        })
    }
}
