//! Loops. Each tests at its bottom, so a pass costs one jump, and that jump goes backward to the
//! start of a statement: the place where `--engine auto` counts passes and enters native code.

use m204_values::message::{Code, Fault};
use m204_values::number::{self, SMALLEST};
use m204_values::variable::VariableType;

use super::control::State;
use super::variables::Variable;
use super::{Checker, Checking, failure};
use crate::bytecode::{Comparison, CursorId, SetId};
use crate::diagnostic::Span;
use crate::syntax::ast::{Arithmetic, BlockKind, IndexLoop, Reference, Repetition};
use crate::tree::{Effect, Float, Int, Label};
use crate::value::Value;

/// What is needed to generate the bottom of a loop.
pub(super) enum Loop {
    /// Repeats while the condition holds. The first pass may enter at `test`.
    While {
        body: Label,
        test: Label,
        condition: Value,
        /// A set of values that this loop alone reads.
        own_set: Option<SetId>,
    },
    Index {
        body: Label,
        index: Box<Reference>,
        step: Value,
        limit: Option<Value>,
    },
    Records {
        body: Label,
        test: Label,
        cursor: CursorId,
        has_copies: bool,
        /// A set that was found for this loop alone.
        own_set: Option<SetId>,
    },
}

impl Checker<'_> {
    pub(super) fn index_loop(
        &mut self,
        IndexLoop { index, from, to, by }: &IndexLoop,
    ) -> Checking<()> {
        let (first, limit) = (self.value(from), to.as_ref().map(|to| self.value(to).numeric()));
        let step = by.as_ref().map_or(Value::ONE, |by| self.value(by).numeric());
        // The bounds are evaluated once, and before the index changes: they may mention it.
        let (limit, step) = (limit.map(|limit| self.keep(limit, "limit")), self.keep(step, "step"));
        self.require_progress(index, &step, by.as_ref().map_or(self.span(), |by| by.span))?;
        self.assign(index, first.numeric())?;
        let (exit, first) = (self.new_label(), self.read(index)?);
        self.jump_if(is_within(first, &step, limit.as_ref()).not(), exit);
        let body = self.begin_body();
        self.open_block(
            BlockKind::For,
            exit,
            State::Loop(Loop::Index { body, index: Box::new(index.clone()), step, limit }),
        );
        Ok(())
    }

    pub(super) fn repeat_loop(&mut self, repetition: &Repetition) {
        let mut left = None;
        let condition = match repetition {
            Repetition::Forever => Value::ONE,
            Repetition::Until(condition) => self.value(condition).not(),
            Repetition::While(condition) => self.value(condition),
            Repetition::Times(count) => {
                let count = self.value(count).into_int();
                let passes = Int::Variable(*left.insert(self.keep_int(count, "passes")));
                Value::boolean(
                    Value::count(passes).compare(Comparison::Greater, Value::number(0.0)),
                )
            }
        };
        let (body, test, exit) = match repetition {
            Repetition::While(_) | Repetition::Times(_) => self.begin_tested_loop(),
            Repetition::Forever | Repetition::Until(_) => {
                (self.begin_body(), self.new_label(), self.new_label())
            }
        };
        left.into_iter().for_each(|left| self.increase(left, -1));
        self.open_block(
            BlockKind::Repeat,
            exit,
            State::Loop(Loop::While { body, test, condition, own_set: None }),
        );
    }

    /// Begins a loop whose first pass is tested too. Returns its body, its test and its exit.
    pub(super) fn begin_tested_loop(&mut self) -> (Label, Label, Label) {
        let test = self.new_label();
        self.effect(Effect::Jump { target: test });
        (self.begin_body(), test, self.new_label())
    }

    fn begin_body(&mut self) -> Label {
        let body = self.new_label();
        self.mark(self.span());
        self.bind(body);
        body
    }

    /// A step too small to change the index is an error: now if it is a constant, else when it runs.
    fn require_progress(&mut self, index: &Reference, step: &Value, span: Span) -> Checking<()> {
        let places = match index.item.is_none().then(|| self.variable(index)).transpose()? {
            Some(Variable::Scalar(
                VariableType::Fixed { places } | VariableType::String { places: Some(places), .. },
                _,
            )) => Some(places),
            _ => None,
        };
        let least = places.map_or(SMALLEST, |places| number::from_scaled(1, places));
        let reaches =
            |test, bound| Value::boolean(step.clone().compare(test, Value::number(bound)));
        let advances = reaches(Comparison::GreaterOrEqual, least)
            .combine(false, reaches(Comparison::LessOrEqual, -least));
        let text = format!(
            "the BY value of this loop is 0, or too small for the DP of {}, so it would never end",
            index.name.text
        );
        match advances.constant_number() {
            Some(0.0) => return failure(Fault::new(Code::Misplaced, text), span),
            Some(_) => {}
            None => {
                let (valid, reason) = (self.new_label(), self.name_id(text));
                self.jump_if(advances, valid);
                self.effect(Effect::Cancel { reason });
                self.bind(valid);
            }
        }
        Ok(())
    }

    pub(super) fn close_loop(&mut self, state: Loop) {
        match state {
            Loop::While { body, test, condition, .. } => {
                self.bind(test);
                self.jump_if(condition, body);
            }
            Loop::Records { body, test, cursor, .. } => {
                self.bind(test);
                self.effect(Effect::NextRecord { cursor, target: body });
            }
            // Any error in the index was reported when the loop was opened.
            Loop::Index { body, index, step, limit } => {
                let reported = self.diagnostics.reported.len();
                let current = self.read(&index).unwrap_or(Value::UNKNOWN);
                // The test uses the unconverted next value, so the loop ends even if the index cannot
                // hold it.
                let mut next = current.clone().arithmetic(Arithmetic::Add, step.clone());
                let holds_any =
                    matches!(current, Value::Float { expr: Float::Variable(_), places: None, .. });
                if !holds_any {
                    next = self.keep(next, "next");
                }
                self.assign(&index, next.clone()).ok();
                let next = if holds_any { current } else { next };
                self.diagnostics.reported.truncate(reported);
                self.jump_if(is_within(next, &step, limit.as_ref()), body);
            }
        }
    }
}

/// Whether `index` has not passed `limit` in the direction of `step`.
fn is_within(index: Value, step: &Value, limit: Option<&Value>) -> Value {
    let Some(limit) = limit else { return Value::ONE };
    let test = |test| index.clone().numeric().compare(test, limit.clone());
    let ascends = step.clone().compare(Comparison::Greater, Value::number(0.0));
    Value::boolean(Int::choice(
        ascends,
        test(Comparison::LessOrEqual),
        test(Comparison::GreaterOrEqual),
    ))
}
