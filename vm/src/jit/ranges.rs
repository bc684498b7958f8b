//! What is known of the size of integers, so that a guard tests only what is in doubt.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Opcode, Value};

use super::lowering::Lowering;

/// How far back a range is worked out from the operands of an integer.
const DEPTH: u32 = 3;

/// The least and the greatest value. They are wide, so that their sums and products do not overflow.
pub(super) type Bounds = (i128, i128);
const ANY: Bounds = (i64::MIN as i128, i64::MAX as i128);

/// What holds on every path to the code that is being emitted.
#[derive(Default)]
pub(super) struct Facts {
    bounds: HashMap<Value, Bounds>,
    /// What each entry of `bounds` has replaced, in order.
    replaced: Vec<(Value, Bounds)>,
    /// The flags of the images that are active.
    pub active_images: Vec<u32>,
}

/// A state of the [`Facts`]. By default it is that in which nothing is known.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark(usize, usize);

impl Facts {
    /// The present state, to go back to where a path that has not passed the later guards joins.
    pub fn mark(&self) -> Mark {
        Mark(self.replaced.len(), self.active_images.len())
    }

    pub fn forget_since(&mut self, Mark(replaced, images): Mark) {
        self.bounds.extend(self.replaced.drain(replaced..).rev());
        self.active_images.truncate(images);
    }
}

impl Lowering<'_> {
    pub fn bounds(&self, value: Value) -> Bounds {
        self.bounds_to_depth(value, DEPTH)
    }

    /// Notes that `value` lies in `range`.
    pub fn assume(&mut self, value: Value, range: RangeInclusive<i64>) {
        let (value, (least, most)) =
            (self.builder.func.dfg.resolve_aliases(value), self.bounds(value));
        let (start, end) = ((*range.start()).into(), (*range.end()).into());
        let old =
            self.facts.bounds.insert(value, (least.clamp(start, end), most.clamp(start, end)));
        self.facts.replaced.push((value, old.unwrap_or(ANY)));
    }

    pub fn guard_within(&mut self, value: Value, range: RangeInclusive<i64>) {
        let ((least, most), (start, end)) = (self.bounds(value), (*range.start(), *range.end()));
        let holds = match (least < start.into(), most > end.into()) {
            (false, false) => return,
            (false, true) => self.ins().icmp_imm_s(IntCC::SignedLessThanOrEqual, value, end),
            (true, false) => self.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, value, start),
            _ if start == 0 => self.is_under(value, end + 1),
            _ if (start, end) == (i32::MIN.into(), i32::MAX.into()) => {
                let low = self.ins().ireduce(I32, value);
                let again = self.ins().sextend(I64, low);
                self.ins().icmp(IntCC::Equal, again, value)
            }
            _ => {
                let from_start = self.ins().iadd_imm_s(value, -start);
                self.is_under(from_start, end - start + 1)
            }
        };
        self.guard(holds);
        self.assume(value, range);
    }

    /// Guards that `value`, taken as unsigned, is below `limit`.
    pub fn guard_below(&mut self, value: Value, limit: i64) {
        self.guard_within(value, 0..=limit - 1);
    }

    /// Whether `value`, taken as unsigned, is below `limit`.
    pub fn is_under(&mut self, value: Value, limit: i64) -> Value {
        self.ins().icmp_imm_s(IntCC::UnsignedLessThan, value, limit)
    }

    /// The bounds of a product, unless it may overflow.
    pub fn product_bounds(&self, left: Value, right: Value) -> Option<Bounds> {
        fitting(product(self.bounds(left), self.bounds(right)))
    }

    fn bounds_to_depth(&self, value: Value, depth: u32) -> Bounds {
        let graph = &self.builder.func.dfg;
        let value = graph.resolve_aliases(value);
        let known = self.facts.bounds.get(&value).copied().unwrap_or(ANY);
        let derived = || {
            let instruction = graph.value_def(value).inst()?;
            let operand = |at: usize| {
                Some(self.bounds_to_depth(graph.inst_args(instruction)[at], depth.checked_sub(1)?))
            };
            let both = || Some((operand(0)?, operand(1)?));
            match graph.insts[instruction].opcode() {
                Opcode::Iconst => self.constant_of(value).map(|value| (value.into(), value.into())),
                Opcode::Iadd => both().map(|(a, b)| (a.0 + b.0, a.1 + b.1)),
                Opcode::Isub => both().map(|(a, b)| (a.0 - b.1, a.1 - b.0)),
                Opcode::Imul => both().map(|(a, b)| product(a, b)),
                Opcode::Smin => both().map(|(a, b)| (a.0.min(b.0), a.1.min(b.1))),
                Opcode::Smax => both().map(|(a, b)| (a.0.max(b.0), a.1.max(b.1))),
                Opcode::Iabs => operand(0).map(|(least, most)| (0, most.max(-least))),
                _ => None,
            }
        };
        let is_new = known == ANY && graph.value_type(value) == I64;
        is_new.then(derived).flatten().and_then(fitting).unwrap_or(known)
    }
}

fn product(a: Bounds, b: Bounds) -> Bounds {
    let corners = [a.0 * b.0, a.0 * b.1, a.1 * b.0, a.1 * b.1];
    corners.into_iter().fold((corners[0], corners[0]), |(least, most), corner| {
        (least.min(corner), most.max(corner))
    })
}

fn fitting(bounds: Bounds) -> Option<Bounds> {
    (ANY.0 <= bounds.0 && bounds.1 <= ANY.1).then_some(bounds)
}
