//! Loops over records, values and occurrences.

use m204_store::LockMode;
use m204_values::message::{Code, Fault};

use super::control::State;
use super::fields::Use;
use super::labels::SetKind;
use super::loops::Loop;
use super::sets::ALL_VALUES;
use super::{Checker, Checking, failure};
use crate::bytecode::{Comparison, ContextId, CursorId, IntReg, SetId, Sorting, SortingKey};
use crate::syntax::ast::{
    self, BlockKind, Context, Expression, FieldName, Name, RecordOrder, Selection,
};
use crate::tree::{Effect, Int, IntOp, Text, TextOp};
use crate::value::Value;

impl Checker<'_> {
    pub(super) fn for_loop(
        &mut self,
        header: &ast::Loop,
        limit: Option<&Expression>,
    ) -> Checking<()> {
        let limit = limit
            .map(|limit| self.value(limit).into_int())
            .map(|limit| self.keep_int(limit, "passes"));
        match header {
            ast::Loop::Records(selection, order) => {
                self.records_loop(selection, order.as_ref(), limit)?
            }
            ast::Loop::Values(selection) => {
                let context = self.context(&selection.context)?;
                let set = self.new_set("values".into(), context);
                self.walk_values(set, selection, limit.map_or(ALL_VALUES, Int::Variable))?;
                self.values_loop(set, Some(&selection.field));
            }
            ast::Loop::ValuesIn(label) => {
                let source = self.values_in(label)?;
                // The loop has its own copy, in case its body finds the values again.
                let set = self.new_set("values".into(), self.context_of(source));
                self.effect(Effect::CopySet { set, source });
                self.values_loop(set, None);
            }
            ast::Loop::Occurrences(name) => self.occurrences_loop(name)?,
        }
        if let (Some(left), Some(exit)) = (limit, self.blocks.last().map(|block| block.exit)) {
            self.effect(Effect::JumpIfInt {
                left: Int::Variable(left),
                test: Comparison::LessOrEqual,
                right: Int::Constant(0),
                target: exit,
            });
            self.increase(left, -1);
        }
        Ok(())
    }

    pub(super) fn number_loop(&mut self, clause: &Context, number: &Expression) -> Checking<()> {
        let (number, context) = (self.value(number).into_int(), self.context(clause)?);
        let only = if self.members(context).len() == 1 {
            Ok(0)
        } else {
            Err("has several files, so FRN must name a MEMBER or use IN $CurFile")
        };
        let member = self.member(clause, context, only)?;
        self.one_record_loop(BlockKind::For, context, member, number)
    }

    /// FRN IN the label of a loop. It visits the stored record, even if that loop has a copy of it.
    pub(super) fn same_record_loop(&mut self, label: &Name) -> Checking<()> {
        let cursor = self.labelled(label, "a record loop", |results| results.cursor)?;
        if !self.blocks.iter().any(|block| block.label.as_ref() == Some(&label.text)) {
            return failure(
                Fault::new(
                    Code::Misplaced,
                    format!("this statement is outside the loop {}", label.text),
                ),
                label.span,
            );
        }
        let context = self.context_at(cursor);
        let member = IntOp::MemberNamed { context, name: TextOp::FileName { cursor }.into() };
        self.one_record_loop(
            BlockKind::For,
            context,
            member.into(),
            IntOp::RecordNumber { cursor }.into(),
        )
    }

    pub(super) fn one_record_loop(
        &mut self,
        kind: BlockKind,
        context: ContextId,
        member: Int,
        number: Int,
    ) -> Checking<()> {
        let cursor = self.new_cursor(context)?;
        self.effect(Effect::StartRecord { cursor, member, number });
        self.open_cursor_loop(kind, cursor, false, None);
        Ok(())
    }

    fn records_loop(
        &mut self,
        selection: &Selection,
        order: Option<&RecordOrder>,
        limit: Option<IntReg>,
    ) -> Checking<()> {
        let (context, source) = self.source_of(selection)?;
        let (cursor, kind) =
            (self.new_cursor(context)?, source.map_or(SetKind::Records, |(_, kind)| kind));
        let is_whole = selection.conditions.is_empty()
            && selection.context.name.is_some()
            && selection.context.member.is_none();
        // The records of a sorted file come in the order of its key unless the loop asks for another.
        let by_key =
            RecordOrder { field: None, each: false, descending: false, from: None, to: None };
        let is_sorted_file =
            matches!(self.definitions(context)[..], [file] if file.organization.is_sorted());
        let order = order.or(Some(&by_key).filter(|_| is_sorted_file && kind == SetKind::Records));
        if is_whole && order.is_none() {
            self.effect(
                source.map_or(Effect::StartAll { cursor }, |(set, _)| Effect::StartSet {
                    cursor,
                    set,
                }),
            );
            self.open_cursor_loop(BlockKind::For, cursor, kind == SetKind::Sorted(true), None);
            return Ok(());
        }
        if kind != SetKind::Records {
            return self
                .misplaced("a loop over a sorted set can have neither WHERE nor IN ORDER".into());
        }
        let set = self.new_set("loop".into(), context);
        // A loop over a found set or a list adds no locks to those that the set has.
        self.find(set, selection, source.is_none().then_some(LockMode::Share))?;
        let field = order.map(|order| self.order(set, order)).transpose()?;
        if let (Some(_), Some(limit)) = (order, limit) {
            self.effect(Effect::LimitSet { set, count: Int::Variable(limit) });
        }
        // BYPASS of the FIND resumes here, and the loop then finds no record.
        self.mark(self.span());
        self.effect(Effect::StartSet { cursor, set });
        self.open_cursor_loop(BlockKind::For, cursor, false, Some(set));
        if let (Some(field), Some(label)) = (field, self.own_label()) {
            let value = self.keep(
                self.value_of_field(context, &field, TextOp::OrderingValue { cursor }),
                &label.text,
            );
            self.set_result(|results| results.value = Some(value));
        }
        Ok(())
    }

    /// Orders `set`, and returns the field that it is ordered by.
    fn order(&mut self, set: SetId, order: &RecordOrder) -> Checking<FieldName> {
        let context = self.context_of(set);
        let name = match &order.field {
            Some(name) => name.clone(),
            None => self.sort_key(context, self.span())?,
        };
        let field = self.field(context, &name, Use::Order)?;
        self.require_attribute(
            context,
            &name,
            |attributes| attributes.order.is_some() || attributes.is_file_key,
            "must be ORDERED for IN ORDER BY",
        )?;
        let (from, to) =
            (self.optional_text(order.from.as_ref()), self.optional_text(order.to.as_ref()));
        let keys = vec![SortingKey {
            field,
            collation: None,
            descending: order.descending,
            each: order.each,
        }];
        self.effect(Effect::OrderRecords {
            set,
            sorting: Sorting { keys, makes_copies: false },
            from,
            to,
        });
        Ok(name)
    }

    /// The bound of a range, or null if it is not given.
    pub(super) fn optional_text(&mut self, bound: Option<&Expression>) -> Text {
        bound.map_or(Text::Constant(Vec::new()), |bound| self.value(bound).into_text())
    }

    fn open_cursor_loop(
        &mut self,
        kind: BlockKind,
        cursor: CursorId,
        has_copies: bool,
        own_set: Option<SetId>,
    ) {
        // BYPASS of the loop's start resumes here, and the loop then finds no record.
        self.mark(self.span());
        let (body, test, exit) = self.begin_tested_loop();
        self.open_block(
            kind,
            exit,
            State::Loop(Loop::Records { body, test, cursor, has_copies, own_set }),
        );
        self.set_result(|results| results.cursor = Some(cursor));
    }

    fn values_loop(&mut self, set: SetId, field: Option<&FieldName>) {
        let index =
            self.counted_loop(Some(set), |index| Value::boolean(IntOp::HasValue { set, index }));
        let text = TextOp::ValueAt { set, index: Int::Variable(index) };
        let value = match field {
            Some(field) => self.value_of_field(self.context_of(set), field, text),
            None => Value::text(text),
        };
        let value = self.keep(value, "value");
        self.set_result(|results| results.value = Some(value));
    }

    fn occurrences_loop(&mut self, name: &FieldName) -> Checking<()> {
        let (cursor, field) = self.current_field(name, Use::Read)?;
        let number = self.counted_loop(None, |occurrence| {
            Value::boolean(IntOp::HasOccurrence { cursor, field: field.clone(), occurrence })
        });
        let value = self.value_of_field(
            self.context_at(cursor),
            name,
            TextOp::FieldValue { cursor, field, occurrence: Int::Variable(number) },
        );
        let value = self.keep(value, "value");
        self.set_result(|results| {
            (results.value, results.occurrence) =
                (Some(value), Some(Value::count(Int::Variable(number))))
        });
        Ok(())
    }

    /// Opens a loop that numbers its passes from 1, and runs while `exists` holds for the number.
    fn counted_loop(
        &mut self,
        own_set: Option<SetId>,
        exists: impl FnOnce(Int) -> Value,
    ) -> IntReg {
        let number = self.keep_int(Int::Constant(0), "pass");
        let condition =
            exists(IntOp::AddInt { left: Int::Variable(number), right: Int::Constant(1) }.into());
        let (body, test, exit) = self.begin_tested_loop();
        self.increase(number, 1);
        self.open_block(
            BlockKind::For,
            exit,
            State::Loop(Loop::While { body, test, condition, own_set }),
        );
        number
    }
}
