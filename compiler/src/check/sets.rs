//! Found sets, lists, sorted sets and value sets.

use m204_values::message::{Code, Fault};

use super::fields::Use;
use super::labels::SetKind;
use super::{Checker, Checking, failure};
use crate::bytecode::{Collation, ContextId, SetId, SetUse, Sorting, SortingKey, push};
use crate::dictionary::ContextName;
use crate::syntax::ast::{Context, Expression, FieldName, Name, SetName, SetStatement, Sharing};
use crate::tree::{Effect, Int, IntOp};
use crate::value::Value;

/// More values than any field has.
pub(super) const ALL_VALUES: Int = Int::Constant(1 << 48);

impl Checker<'_> {
    pub(super) fn set_statement(&mut self, statement: &SetStatement) -> Checking<()> {
        let effect = match statement {
            SetStatement::Declare { name, context, sharing } => {
                return self.declare_set(name, context, *sharing);
            }
            SetStatement::Find { selection, lock, prints_count } => {
                let context = self.source_of(selection)?.0;
                let is_kept = !prints_count || self.own_label().is_some();
                let set = if is_kept {
                    self.own_set(context, SetKind::Records)?
                } else {
                    self.new_set("count".into(), context)
                };
                self.find(set, selection, lock.filter(|_| is_kept))?;
                if !prints_count {
                    return Ok(());
                }
                let value = self.save_count(IntOp::SetSize { set }.into()).into_text();
                self.effect(Effect::Print { value });
                Effect::EndLine {}
            }
            SetStatement::FindValues(selection) => {
                let context = self.context(&selection.context)?;
                let set = self.own_set(context, SetKind::Values)?;
                self.walk_values(set, selection, ALL_VALUES)?;
                self.keep_int(IntOp::HasValue { set, index: ALL_VALUES }.into(), "more");
                return Ok(());
            }
            SetStatement::Count(name) => {
                let set = self.any_set(name, None)?.0;
                return self
                    .required_label()
                    .map(|_| drop(self.save_count(IntOp::SetSize { set }.into())));
            }
            SetStatement::Sort { source, limit, keys, makes_copies } => {
                self.sort(source, limit.as_ref(), keys, *makes_copies)?
            }
            SetStatement::SortValues(label, order) => {
                let source = self.values_in(label)?;
                let set = self.own_set(self.context_of(source), SetKind::Values)?;
                self.effect(Effect::CopySet { set, source });
                Effect::SortValues {
                    set,
                    collation: order.collation.unwrap_or(Collation::Character),
                    descending: order.descending,
                }
            }
            SetStatement::Change { list, source, places } => {
                self.change_list(list, source.as_ref(), *places)?
            }
            SetStatement::ClearList(list, clause) => {
                let stated = (clause.name != Some(ContextName::Default))
                    .then(|| self.context(clause))
                    .transpose()?;
                Effect::ClearSet { set: self.list(list, stated)? }
            }
            SetStatement::Release(name) => Effect::ReleaseSet { set: self.any_set(name, None)?.0 },
            SetStatement::ReleaseAll => Effect::ReleaseSets {},
            SetStatement::DeleteRecords(name) => {
                Effect::DeleteRecords { set: self.records_in(name, None)?.0 }
            }
            SetStatement::FileRecords(name, field, value) => {
                let (set, value) = (self.records_in(name, None)?.0, self.value(value).into_text());
                let is_fit = |attributes: &m204_store::Attributes| {
                    attributes.invisible && attributes.is_indexed()
                };
                self.require_attribute(
                    self.context_of(set),
                    field,
                    is_fit,
                    "must be INVISIBLE, and KEY or ORDERED, for FILE RECORDS",
                )?;
                Effect::FileRecords {
                    set,
                    field: self.field(self.context_of(set), field, Use::Update)?,
                    value,
                }
            }
        };
        self.effect(effect);
        Ok(())
    }

    pub(super) fn new_set(&mut self, name: String, context: ContextId) -> SetId {
        let scope = self.state.scope.id;
        SetId(push(&mut self.state.program.sets, SetUse { name, scope, context, is_global: false }))
    }

    pub(super) fn context_of(&self, set: SetId) -> ContextId {
        self.state.program.sets[set.index()].context
    }

    /// The set of records called `name`. A new list gets the context `preferred`.
    pub(super) fn records_in(
        &mut self,
        name: &SetName,
        preferred: Option<ContextId>,
    ) -> Checking<(SetId, SetKind)> {
        match self.any_set(name, preferred)? {
            (_, SetKind::Values) => failure(
                Fault::new(Code::Misplaced, format!("{name} is a set of values, not of records")),
                name.name().span,
            ),
            found => Ok(found),
        }
    }

    pub(super) fn values_in(&self, label: &Name) -> Checking<SetId> {
        self.labelled(label, "a FIND ALL VALUES or SORT VALUES", |results| {
            results.set.filter(|(_, kind)| *kind == SetKind::Values).map(|(set, _)| set)
        })
    }

    fn any_set(
        &mut self,
        name: &SetName,
        preferred: Option<ContextId>,
    ) -> Checking<(SetId, SetKind)> {
        match name {
            SetName::Label(label) => {
                self.labelled(label, "a FIND or a SORT", |results| results.set)
            }
            SetName::List(list) => Ok((self.list(list, preferred)?, SetKind::Records)),
        }
    }

    /// A list needs no declaration: its first mention makes it.
    fn list(&mut self, name: &Name, preferred: Option<ContextId>) -> Checking<SetId> {
        if let Some(list) = self.state.scope.lists.get(&name.text) {
            return Ok(*list);
        }
        let context = preferred.map_or_else(
            || {
                self.context(&Context {
                    name: Some(ContextName::Default),
                    member: None,
                    span: name.span,
                })
            },
            Ok,
        )?;
        let list = self.new_set(SetName::List(name.clone()).to_string(), context);
        Ok(*self.state.scope.lists.entry(name.text.clone()).or_insert(list))
    }

    /// The set that this statement fills: that of its label, which may have been declared.
    fn own_set(&mut self, context: ContextId, kind: SetKind) -> Checking<SetId> {
        let label = self.required_label()?;
        let earlier = self.state.scope.labels.results_mut(&label.text).set;
        let set = match earlier {
            Some((declared, _)) if self.context_of(declared) == context => declared,
            Some((declared, _))
                if self.state.common.sets.values().any(|&shared| shared == declared) =>
            {
                let text = format!(
                    "label {} is declared for {}: give its DECLARE LABEL an IN clause",
                    label.text,
                    self.describe(self.context_of(declared))
                );
                return failure(Fault::new(Code::Definition, text), label.span);
            }
            _ => self.new_set(label.text.clone(), context),
        };
        self.set_result(|results| results.set = Some((set, kind)));
        Ok(set)
    }

    fn declare_set(&mut self, name: &SetName, clause: &Context, sharing: Sharing) -> Checking<()> {
        let (key, shared) = (
            name.to_string(),
            self.state
                .common
                .sets
                .get(&name.to_string())
                .copied()
                .filter(|_| sharing != Sharing::Local),
        );
        let set = match shared {
            Some(set) => set,
            None => {
                let context = self.context(clause)?;
                self.new_set(key.clone(), context)
            }
        };
        self.state.program.sets[set.index()].is_global |= sharing == Sharing::Global;
        if sharing != Sharing::Local {
            self.state.common.sets.insert(key, set);
        }
        let scope = &mut self.state.scope;
        let earlier = match name {
            SetName::List(list) => scope.lists.insert(list.text.clone(), set),
            SetName::Label(label) => scope
                .labels
                .results_mut(&label.text)
                .set
                .replace((set, SetKind::Records))
                .map(|(set, _)| set),
        };
        earlier.map_or(Ok(()), |_| {
            failure(
                Fault::new(Code::Definition, format!("{name} has already been declared or used")),
                name.name().span,
            )
        })
    }

    fn change_list(
        &mut self,
        list: &Name,
        source: Option<&SetName>,
        places: bool,
    ) -> Checking<Effect> {
        let (cursor, source) = match source {
            Some(source) => (
                None,
                Some(
                    self.records_in(
                        source,
                        self.state.scope.lists.get(&list.text).map(|&list| self.context_of(list)),
                    )?
                    .0,
                ),
            ),
            None => (Some(self.current_record("this statement", self.span())?), None),
        };
        let context = cursor
            .map(|cursor| self.context_at(cursor))
            .or(source.map(|source| self.context_of(source)))
            .ok_or(None)?;
        let set = self.list(list, Some(context))?;
        self.require_within(context, self.context_of(set), list.span)?;
        Ok(match (cursor, source.unwrap_or(set), places) {
            (Some(cursor), _, true) => Effect::PlaceRecord { set, cursor },
            (Some(cursor), _, false) => Effect::RemoveRecord { set, cursor },
            (None, source, true) => Effect::UniteSet { set, source },
            (None, source, false) => Effect::SubtractSet { set, source },
        })
    }

    fn sort(
        &mut self,
        source: &SetName,
        limit: Option<&Expression>,
        keys: &[SortingKey<FieldName>],
        makes_copies: bool,
    ) -> Checking<Effect> {
        let source = self.records_in(source, None)?.0;
        let (context, makes_copies) =
            (self.context_of(source), makes_copies || keys.iter().any(|key| key.each));
        let mut sorting = Sorting { keys: Vec::new(), makes_copies };
        for &SortingKey { ref field, collation, descending, each } in keys {
            let field = self.field(context, field, Use::Sort);
            sorting.keys.extend(self.report(field).map(|field| SortingKey {
                field,
                collation,
                descending,
                each,
            }));
        }
        let set = self.own_set(context, SetKind::Sorted(makes_copies))?;
        self.effect(Effect::CopySet { set, source });
        if let Some(count) = limit.map(|limit| self.value(limit)).map(Value::into_int) {
            self.effect(Effect::LimitSet { set, count });
        }
        Ok(Effect::SortRecords { set, sorting })
    }
}
