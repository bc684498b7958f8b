//! FIND: from a selection to a query.

use m204_store::LockMode;
use m204_store::condition::Node;
use m204_values::message::{Code, Fault};
use m204_values::pattern::Pattern;

use super::fields::Use;
use super::labels::SetKind;
use super::{Checker, Checking, failure};
use crate::bytecode::{ContextId, SetId, Sorting, SortingKey, push};
use crate::diagnostic::{At, Diagnostic, Span};
use crate::dictionary::ContextName;
use crate::query::{self, Resolver, Role};
use crate::syntax::ast::{
    Expression, ExpressionKind, FieldName, Quantity, Selection, SetName, ValueSelection,
};
use crate::tree::{Effect, Int, IntOp, QueryTree, Text};

impl Checker<'_> {
    /// The context of a selection, and the set that it is made within, if any.
    pub(super) fn source_of(
        &mut self,
        selection: &Selection,
    ) -> Checking<(ContextId, Option<(SetId, SetKind)>)> {
        let clause = &selection.context;
        let Some(within) = &selection.within else { return Ok((self.context(clause)?, None)) };
        let stated = (clause.name != Some(ContextName::Default))
            .then(|| self.context(clause))
            .transpose()?;
        let (set, kind) = self.records_in(within, stated)?;
        stated.map_or(Ok(()), |stated| {
            self.require_within(self.context_of(set), stated, clause.span)
        })?;
        Ok((self.context_of(set), Some((set, kind))))
    }

    pub(super) fn find(
        &mut self,
        set: SetId,
        selection: &Selection,
        lock: Option<LockMode>,
    ) -> Checking<()> {
        let (context, source) = self.source_of(selection)?;
        let (mut query, mut terms) = (QueryTree { lock, ..QueryTree::default() }, Vec::new());
        if let Some(name) = self.member_name(&selection.context)? {
            // This cancels the request if there is no such member.
            self.keep_int(IntOp::MemberNamed { context, name: name.clone() }.into(), "member");
            terms.push(query.condition.push(Node::InFile(push(&mut query.values, name))));
        }
        terms.extend(
            source.map(|(source, _)| {
                query.condition.push(Node::InSet(push(&mut query.sets, source)))
            }),
        );
        let mut condition = std::mem::take(&mut query.condition);
        terms.extend(query::add(
            &selection.conditions,
            &mut Operands { checker: self, context, query: &mut query },
            &mut condition,
        ));
        query.condition = condition;
        if terms.len() > 1 {
            query.condition.push(Node::All(terms));
        }
        self.effect(Effect::Find { set, query });
        Ok(())
    }

    /// Begins a walk of the values, of which at most `limit` will be wanted.
    pub(super) fn walk_values(
        &mut self,
        set: SetId,
        selection: &ValueSelection,
        limit: Int,
    ) -> Checking<()> {
        let (context, name) = (self.context_of(set), &selection.field);
        if selection.context.member.is_some() || selection.context.name.is_none() {
            return failure(
                Fault::not_supported("finding the values of one member of a group"),
                selection.context.span,
            );
        }
        let field = self.field(context, name, Use::Find)?;
        self.require_attribute(
            context,
            name,
            |attributes| attributes.for_each_value || attributes.order.is_some(),
            "must be FRV or ORDERED for its values to be found",
        )?;
        let (from, to) = (
            self.optional_text(selection.from.as_ref()),
            self.optional_text(selection.to.as_ref()),
        );
        let (collation, descending) = (selection.order.collation, selection.order.descending);
        let keys = vec![SortingKey { field, collation, descending, each: false }];
        let sorting = Sorting { keys, makes_copies: false };
        self.effect(Effect::WalkValues { set, sorting, from, to, limit });
        if let Some((pattern, keep)) = &selection.pattern {
            let pattern = self.pattern(pattern)?;
            self.effect(Effect::FilterValues { set, pattern, keep: *keep });
        }
        Ok(())
    }

    /// A pattern, which is checked now if it is a constant.
    pub(super) fn pattern(&mut self, pattern: &Expression) -> Checking<Text> {
        let text = self.value(pattern).into_text();
        if let Text::Constant(bytes) = &text {
            Pattern::new(bytes, self.state.program.code_page).at(pattern.span)?;
        }
        Ok(text)
    }

    pub(super) fn sort_key(&self, context: ContextId, span: Span) -> Checking<FieldName> {
        let key = self
            .file_key(context, span)
            .filter(|_| self.definitions(context).iter().all(|file| file.organization.is_sorted()));
        key.map_or_else(
            || {
                failure(
                    Fault::new(
                        Code::Misplaced,
                        format!("{} is not sorted, so it has no sort key", self.describe(context)),
                    ),
                    span,
                )
            },
            Ok,
        )
    }
}

struct Operands<'o, 'a> {
    checker: &'o mut Checker<'a>,
    context: ContextId,
    query: &'o mut QueryTree,
}

impl Resolver for Operands<'_, '_> {
    type Error = Option<Diagnostic>;

    fn field(&mut self, name: Option<&FieldName>) -> Checking<u32> {
        let name = name
            .cloned()
            .map_or_else(|| self.checker.sort_key(self.context, self.checker.span()), Ok)?;
        Ok(push(&mut self.query.fields, self.checker.field(self.context, &name, Use::Find)?))
    }

    fn value(&mut self, value: &Expression, role: Role) -> Checking<u32> {
        let text = match role {
            Role::Plain => self.checker.value(value).into_text(),
            Role::Pattern => self.checker.pattern(value)?,
            Role::FileName => self.checker.member_named(self.context, value)?,
        };
        Ok(push(&mut self.query.values, text))
    }

    fn set(&mut self, name: &SetName) -> Checking<u32> {
        let Self { checker, context, query } = self;
        let (set, span) = (checker.records_in(name, Some(*context))?.0, name.name().span);
        let own = checker.context_of(set);
        checker
            .require_within(own, *context, span)
            .or_else(|error| checker.require_within(*context, own, span).or(Err(error)))?;
        Ok(push(&mut query.sets, set))
    }

    fn value_set(&mut self, value: &Expression) -> Option<u32> {
        let ExpressionKind::Labelled(Quantity::Value, label) = &value.kind else { return None };
        Some(push(&mut self.query.sets, self.checker.values_in(label).ok()?))
    }

    fn report(&mut self, error: Self::Error) {
        self.checker.report::<()>(Err(error));
    }
}
