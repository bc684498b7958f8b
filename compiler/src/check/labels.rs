//! Statement labels: the jumps to them, and the results (sets, counts, values) that they name.

use std::collections::HashMap;

use m204_values::message::{Code, Fault};

use super::{Checker, Checking, failure};
use crate::bytecode::{CursorId, RoutineId, SetId};
use crate::diagnostic::{At, Diagnostic};
use crate::syntax::ast::{Name, Quantity};
use crate::tree::{Effect, Label};
use crate::value::Value;

const MAX_LENGTH: usize = 254;

#[derive(Clone, Default)]
pub(super) struct Labels {
    by_name: HashMap<String, Entry>,
    jumps: Vec<Jump>,
}

#[derive(Clone, Default)]
struct Entry {
    /// Created by the first jump to the label, or by its definition.
    label: Option<Label>,
    place: Option<Place>,
    results: LabelResults,
    /// The loops around the jumps that have come before the label, each with its own set.
    loops_of_jumps: Vec<(Label, SetId)>,
}

#[derive(Clone, Copy)]
struct Place {
    /// The innermost loop around the label, identified by the loop's exit label.
    within: Option<Label>,
    routine: Option<RoutineId>,
}

#[derive(Clone)]
struct Jump {
    name: Name,
    loops: Vec<Label>,
    /// The routines whose labels the jump may reach.
    routines: [Option<RoutineId>; 2],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SetKind {
    Records,
    /// A sorted set. The flag is true if it holds copies of the records.
    Sorted(bool),
    Values,
}

/// The results of a labelled statement, which later statements refer to by the label.
#[derive(Clone, Default)]
pub(super) struct LabelResults {
    pub set: Option<(SetId, SetKind)>,
    pub count: Option<Value>,
    pub value: Option<Value>,
    pub occurrence: Option<Value>,
    /// The cursor, if the statement is a record loop.
    pub cursor: Option<CursorId>,
    /// The statement had an error, so references to its label cause no further errors.
    has_error: bool,
}

impl Labels {
    /// Forgets where the labels are. A MORE request can use earlier results, but cannot jump back.
    pub fn forget_places(&mut self) {
        self.jumps.clear();
        self.by_name.values_mut().for_each(|entry| (entry.label, entry.place) = (None, None));
    }

    pub fn results_mut(&mut self, name: &str) -> &mut LabelResults {
        &mut self.entry(name).results
    }

    fn entry(&mut self, name: &str) -> &mut Entry {
        self.by_name.entry(name.to_owned()).or_default()
    }

    pub fn is_in(&self, name: &str, routine: RoutineId) -> bool {
        self.by_name
            .get(name)
            .and_then(|entry| entry.place)
            .is_some_and(|place| place.routine == Some(routine))
    }
}

impl<'a> Checker<'a> {
    /// Jumps go to the first definition of a label. A second definition only gets a warning.
    pub(super) fn define_label(&mut self, name: &Name) {
        if name.text.chars().count() > MAX_LENGTH {
            self.diagnostics.error(Diagnostic::new(
                Code::Limit,
                format!("a label has at most {MAX_LENGTH} characters"),
                name.span,
            ));
        }
        let place = Place { within: self.loops().last(), routine: self.routines().next() };
        let label = self.label_of(name);
        let entry = self.state.scope.labels.entry(&name.text);
        if entry.place.is_some() {
            let text = format!("STATEMENT LABEL MULTIPLY DEFINED: {}", name.text);
            return self.diagnostics.warning(Diagnostic::new(
                Code::DuplicateLabel,
                text,
                name.span,
            ));
        }
        entry.place = Some(place);
        let mut left = std::mem::take(&mut entry.loops_of_jumps);
        self.bind(label);
        left.retain(|&(exit, _)| self.loops().all(|open| open != exit));
        self.release_loop_sets(left);
    }

    /// Ends the loops that a jump to `name` leaves: here if the label is known, and otherwise at the label.
    pub(super) fn leave_loops_for(&mut self, name: &Name) {
        let place = self.state.scope.labels.by_name.get(&name.text).and_then(|entry| entry.place);
        let loops = self.loops_with_sets(place.and_then(|place| place.within));
        match place {
            Some(_) => self.release_loop_sets(loops),
            None => self.state.scope.labels.entry(&name.text).loops_of_jumps.extend(loops),
        }
    }

    /// The open loops of this routine that have sets of their own, as far out as the one that has exit `within`.
    pub(super) fn loops_with_sets(&self, within: Option<Label>) -> Vec<(Label, SetId)> {
        let blocks = self
            .blocks
            .iter()
            .rev()
            .take_while(|block| !block.is_routine() && Some(block.exit) != within);
        blocks.filter_map(|block| Some((block.exit, block.own_set()?))).collect()
    }

    /// A loop that was left keeps its locks otherwise, and an ordered one makes the next update read its whole index.
    pub(super) fn release_loop_sets(&mut self, mut loops: Vec<(Label, SetId)>) {
        loops.dedup();
        loops.into_iter().for_each(|(_, set)| self.effect(Effect::ReleaseSet { set }));
    }

    pub(super) fn jump_target(&mut self, name: &Name) -> Label {
        let mut routines = self.routines();
        let own = routines.next();
        let outer = if self.open_unit().is_some() { routines.next() } else { own };
        let jump =
            Jump { name: name.clone(), loops: self.loops().collect(), routines: [own, outer] };
        drop(routines);
        self.state.scope.labels.jumps.push(jump);
        let target = self.label_of(name);
        self.through_unit_exit(name, target)
    }

    /// Checks the jumps of the current scope, which is complete.
    pub(super) fn check_jumps(&mut self) {
        for Jump { name, loops, routines } in &std::mem::take(&mut self.state.scope.labels.jumps) {
            if !self.may_go_on(name.span) {
                return;
            }
            let labels = &self.state.scope.labels;
            let misplaced =
                |why: &str| Fault::new(Code::Misplaced, format!("label {} is {why}", name.text));
            let fault = match labels.by_name[&name.text].place {
                None => {
                    let defined = labels.by_name.iter().filter(|(_, entry)| entry.place.is_some());
                    Fault::new(
                        Code::Undefined,
                        format!("label {} is not defined in this request or subroutine", name.text),
                    )
                    .suggesting(&name.text, defined.map(|(name, _)| name))
                }
                Some(place) if !routines.contains(&place.routine) => misplaced(
                    "across the edge of a subroutine or ON unit, which this jump cannot pass",
                ),
                // An ON unit may go back into the loop whose statement invoked it.
                Some(Place { within: Some(inner), routine })
                    if !loops.contains(&inner) && routine == routines[0] =>
                {
                    misplaced("inside a loop, which a jump cannot enter")
                }
                Some(_) => continue,
            };
            self.diagnostics.error(fault.at(name.span));
        }
    }

    /// The label of the statement being checked.
    pub(super) fn own_label(&self) -> Option<&'a Name> {
        self.statement.and_then(|statement| statement.label.as_ref())
    }

    /// Records a result of the statement being checked, if it has a label.
    pub(super) fn set_result(&mut self, note: impl FnOnce(&mut LabelResults)) {
        if let Some(label) = self.own_label() {
            note(self.state.scope.labels.results_mut(&label.text));
        }
    }

    /// The statement's label, or an error if it has none.
    pub(super) fn required_label(&self) -> Checking<&'a Name> {
        self.own_label().map_or_else(
            || {
                self.misplaced(
                    "this statement needs a label, by which others refer to its result".into(),
                )
            },
            Ok,
        )
    }

    pub(super) fn spoil_label(&mut self) {
        self.set_result(|results| results.has_error = true);
    }

    /// The result that `pick` selects from a label. For the error, `what` names the kind of statement
    /// that has one.
    pub(super) fn labelled<T>(
        &self,
        name: &Name,
        what: &str,
        pick: impl Fn(&LabelResults) -> Option<T>,
    ) -> Checking<T> {
        let labels = &self.state.scope.labels.by_name;
        let entry = labels.get(&name.text);
        if let Some(found) = entry.and_then(|entry| pick(&entry.results)) {
            return Ok(found);
        }
        match entry {
            Some(entry) if entry.results.has_error => Err(None),
            Some(Entry { place: Some(_), .. }) => failure(
                Fault::new(
                    Code::Misplaced,
                    format!(
                        "UNACCEPTABLE STATEMENT REFERENCE: {} is not the label of {what}",
                        name.text
                    ),
                ),
                name.span,
            ),
            _ => {
                let suitable = labels
                    .iter()
                    .filter(|(_, entry)| pick(&entry.results).is_some())
                    .map(|(name, _)| name);
                let fault = Fault::new(
                    Code::Undefined,
                    format!("label {} is not defined before this statement", name.text),
                );
                failure(fault.suggesting(&name.text, suitable), name.span)
            }
        }
    }

    pub(super) fn quantity(&self, quantity: Quantity, label: &Name) -> Checking<Value> {
        match quantity {
            Quantity::Count => {
                self.labelled(label, "a COUNT statement", |results| results.count.clone())
            }
            Quantity::Value => self.labelled(
                label,
                "a NOTE, or of a loop over values, occurrences or ordered records",
                |results| results.value.clone(),
            ),
            Quantity::Occurrence => self.labelled(label, "a FOR EACH OCCURRENCE loop", |results| {
                results.occurrence.clone()
            }),
        }
    }

    fn loops(&self) -> impl Iterator<Item = Label> {
        self.blocks.iter().filter(|block| block.is_loop()).map(|block| block.exit)
    }

    fn label_of(&mut self, name: &Name) -> Label {
        let fresh = self.new_label();
        *self.state.scope.labels.entry(&name.text).label.get_or_insert(fresh)
    }
}
