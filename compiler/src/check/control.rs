//! Blocks, and the statements that open and close them.

use m204_values::message::{Code, Fault};

use super::loops::Loop;
use super::routines::Unit;
use super::{Checker, Checking, Scope, failure};
use crate::bytecode::{Comparison, RoutineId, SetId};
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::ast::{Assertion, BlockKind, Control, Expression, Name};
use crate::tree::{Effect, Int, Label, Step};
use crate::value::Value;

const MAX_NESTING: usize = 1000;

pub(super) struct Block {
    pub kind: BlockKind,
    /// The statement that opened the block.
    pub span: Span,
    pub label: Option<String>,
    /// Where control goes when the block is done.
    pub exit: Label,
    pub state: State,
}

pub(super) enum State {
    /// `next` is where the next ELSEIF or ELSE begins; `None` after ELSE.
    If {
        next: Option<Label>,
    },
    Loop(Loop),
    /// A subroutine. A complex one has its own scope, and keeps here the scope to return to.
    Subroutine(RoutineId, Option<Box<Scope>>),
    Unit(RoutineId, Unit),
    /// The opening statement had an error.
    Malformed,
}

impl Block {
    pub fn is_loop(&self) -> bool {
        matches!(self.kind, BlockKind::For | BlockKind::Repeat | BlockKind::Store)
    }

    pub fn is_routine(&self) -> bool {
        matches!(self.kind, BlockKind::Subroutine | BlockKind::On)
    }

    /// The set that was found for this loop alone.
    pub fn own_set(&self) -> Option<SetId> {
        match self.state {
            State::Loop(Loop::Records { own_set, .. } | Loop::While { own_set, .. }) => own_set,
            _ => None,
        }
    }

    /// Whether this is a loop over records, or a malformed statement that may have been meant as one.
    pub fn may_have_record(&self) -> bool {
        matches!(self.state, State::Loop(Loop::Records { .. }))
            || (matches!(self.kind, BlockKind::For | BlockKind::Store)
                && matches!(self.state, State::Malformed))
    }
}

impl Checker<'_> {
    pub(super) fn control(&mut self, control: &Control) -> Checking<()> {
        match control {
            Control::If(condition) => {
                let (next, exit) = (self.skip_unless(condition), self.new_label());
                self.open_block(BlockKind::If, exit, State::If { next: Some(next) });
            }
            Control::ElseIf(condition) => self.next_branch(Some(condition))?,
            Control::Else => self.next_branch(None)?,
            Control::ForIndex(header) => {
                self.opening(BlockKind::For, |this| this.index_loop(header))?
            }
            Control::Repeat(repetition) => self.repeat_loop(repetition),
            Control::End(kind) => {
                let Some(depth) = self.blocks.iter().rposition(|block| block.kind == *kind) else {
                    return self.misplaced(format!("END {0} has no {0} to end", kind.keyword()));
                };
                self.close_blocks_to(depth + 1, |block| {
                    block.may_have_record() && *kind == BlockKind::Subroutine
                });
                self.close_block();
            }
            Control::EndLabelled(label) => self.end_labelled(label)?,
            Control::LoopEnd => match self
                .blocks
                .iter()
                .rev()
                .take_while(|block| !block.is_routine())
                .find(|block| block.is_loop())
            {
                Some(block) => self.effect(Effect::Jump { target: block.exit }),
                None => return self.misplaced("LOOP END is outside any FOR or REPEAT loop".into()),
            },
            Control::Jump(label) => {
                self.leave_loops_for(label);
                let target = self.jump_target(label);
                self.effect(Effect::Jump { target });
            }
            Control::ComputedJump { labels, selector } => {
                let selector = self.value(selector).into_int();
                let selector = self.keep_int(selector, "selector");
                for (number, label) in (1..).zip(labels) {
                    let (left, right, target) =
                        (Int::Variable(selector), Int::Constant(number), self.jump_target(label));
                    self.effect(Effect::JumpIfInt { left, test: Comparison::Equal, right, target });
                }
            }
            Control::Stop => self.effect(Effect::Stop {}),
            Control::Pause(seconds) => {
                let seconds = seconds
                    .as_ref()
                    .map_or(Int::Constant(0), |seconds| self.value(seconds).into_int());
                self.effect(Effect::Pause { seconds });
            }
        }
        Ok(())
    }

    pub(super) fn assertion(&mut self, assertion: &Assertion) -> Checking<()> {
        let (condition, holds) = (self.value(&assertion.condition), self.new_label());
        self.jump_if(condition, holds);
        let request = self.request;
        let source = |expression: &Expression| {
            request
                .scanner(expression.span.line as usize)
                .text_of(expression.span)
                .chars()
                .take(200)
                .collect::<String>()
        };
        let mut text = Value::string(&self.encode(&source(&assertion.condition), self.span())?);
        for detail in &assertion.details {
            let name =
                Value::string(&self.encode(&format!("; {} = ", source(detail)), detail.span)?);
            text = text.concatenate(name).concatenate(self.value(detail));
        }
        self.effect(Effect::FailAssertion {
            text: text.into_text(),
            cancels: !assertion.continues,
        });
        self.bind(holds);
        Ok(())
    }

    /// Runs `open`, which opens a block. If it fails, a block is opened anyway for the END to close.
    pub(super) fn opening(
        &mut self,
        kind: BlockKind,
        open: impl FnOnce(&mut Self) -> Checking<()>,
    ) -> Checking<()> {
        open(self).inspect_err(|_| self.open_malformed_block(kind))
    }

    pub(super) fn jump_if(&mut self, condition: Value, target: Label) {
        self.state.steps.extend(condition.jump_to(target).map(Step::Do));
    }

    pub(super) fn open_block(&mut self, kind: BlockKind, exit: Label, state: State) {
        if self.blocks.len() == MAX_NESTING {
            let text = format!("blocks nest at most {MAX_NESTING} deep");
            self.diagnostics.error(Diagnostic::new(Code::Limit, text, self.span()));
        }
        let label = self.own_label().map(|label| label.text.clone());
        self.blocks.push(Block { kind, span: self.span(), label, exit, state });
    }

    pub(super) fn open_malformed_block(&mut self, kind: BlockKind) {
        let exit = self.new_label();
        self.open_block(kind, exit, State::Malformed);
    }

    /// The END of a request also ends its record loops, as in `B;FR;PAI;END`.
    pub(super) fn close_remaining_blocks(&mut self) {
        self.close_blocks_to(0, Block::may_have_record);
    }

    pub(super) fn misplaced<T>(&self, text: String) -> Checking<T> {
        failure(Fault::new(Code::Misplaced, text), self.span())
    }

    /// Jumps, unless `condition` holds, to a label that the caller is to bind.
    fn skip_unless(&mut self, condition: &Expression) -> Label {
        let (condition, skip) = (self.value(condition), self.new_label());
        self.jump_if(condition.not(), skip);
        skip
    }

    fn next_branch(&mut self, condition: Option<&Expression>) -> Checking<()> {
        let keyword = if condition.is_some() { "ELSEIF" } else { "ELSE" };
        let Some(depth) = self.blocks.iter().rposition(|block| block.kind == BlockKind::If) else {
            return self.misplaced(format!("{keyword} has no IF"));
        };
        self.close_blocks_to(depth + 1, |_| false);
        let Block { exit, state: State::If { next: Some(next) }, .. } = self.blocks[depth] else {
            return self.misplaced(format!("{keyword} cannot follow the ELSE of its IF"));
        };
        self.effect(Effect::Jump { target: exit });
        self.mark_own(self.span());
        self.bind(next);
        self.blocks[depth].state =
            State::If { next: condition.map(|condition| self.skip_unless(condition)) };
        Ok(())
    }

    fn end_labelled(&mut self, label: &Name) -> Checking<()> {
        let Some(depth) =
            self.blocks.iter().rposition(|block| block.label.as_ref() == Some(&label.text))
        else {
            let open = self
                .blocks
                .iter()
                .flat_map(|block| [block.label.as_deref(), Some(block.kind.keyword())])
                .flatten();
            let fault =
                Fault::new(Code::Misplaced, format!("END {} has no open block to end", label.text));
            return failure(fault.suggesting(&label.text, open), label.span);
        };
        self.close_blocks_to(depth, |_| true);
        Ok(())
    }

    /// Closes blocks until `depth` are left, and reports a missing END for each unless `may_lack_end`.
    fn close_blocks_to(&mut self, depth: usize, may_lack_end: impl Fn(&Block) -> bool) {
        while let Some(block) = self.blocks.get(depth..).and_then(<[Block]>::last) {
            if !may_lack_end(block) {
                let text = format!("this {0} has no END {0}", block.kind.keyword());
                self.diagnostics.error(Diagnostic::new(Code::Syntax, text, block.span));
            }
            self.close_block();
        }
    }

    fn close_block(&mut self) {
        let Some(block) = self.blocks.pop() else { return };
        let (mut afterwards, own_set) = (Vec::new(), block.own_set());
        match block.state {
            State::If { next } => next.into_iter().for_each(|next| self.bind(next)),
            State::Loop(state) => {
                if let Loop::Records { cursor, .. } = state {
                    afterwards.push(Effect::EndLoop { cursor });
                }
                afterwards.extend(own_set.map(|set| Effect::ClearSet { set }));
                // The code that repeats the loop belongs to the statement that opened it.
                self.mark(block.span);
                self.close_loop(state);
            }
            State::Subroutine(routine, outer) => self.close_subroutine(routine, outer),
            State::Unit(routine, unit) => afterwards.push(self.close_unit(routine, unit)),
            State::Malformed => {}
        }
        self.mark(self.span());
        self.bind(block.exit);
        afterwards.into_iter().for_each(|effect| self.effect(effect));
    }
}
