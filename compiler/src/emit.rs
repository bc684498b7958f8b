//! From the checked tree to bytecode: registers for constants and parts of expressions, and
//! places for labels.

use std::collections::HashMap;
use std::hash::Hash;

use crate::bytecode::push;
use crate::bytecode::*;
use crate::tree::{
    Argument, Bank, CallTree, Checked, Effect, Expr, FieldTree, FloatOp, HasTree, Int, IntOp,
    Label, LongOp, Plain, QueryTree, Step, TextOp,
};

pub(crate) fn emit(checked: Checked) -> Program {
    let mut emitter = Emitter {
        program: checked.program,
        labels: vec![Pc(0); checked.label_count as usize],
        is_beginning: false,
        after_call: Vec::new(),
        ints: Pool::default(),
        floats: Pool::default(),
        texts: Pool::default(),
        longs: Pool::default(),
    };
    for step in checked.steps {
        (emitter.ints.in_use, emitter.floats.in_use, emitter.texts.in_use, emitter.longs.in_use) =
            (0, 0, 0, 0);
        emitter.is_beginning |= matches!(step, Step::Label(label) if label == checked.entry);
        emitter.step(step);
    }
    for target in emitter.program.code.iter_mut().filter_map(Op::target_mut) {
        *target = emitter.labels[target.index()];
    }
    let place = |label: Label| emitter.labels[label.0 as usize];
    emitter.program.entry = place(checked.entry);
    for (routine, (start, end)) in emitter.program.routines.iter_mut().zip(checked.routines) {
        routine.code = place(start)..place(end);
    }
    emitter.program
}

struct Emitter {
    program: Program,
    labels: Vec<Pc>,
    /// Whether the latest statement is the request's BEGIN or MORE.
    is_beginning: bool,
    /// The steps that follow the call whose operands have just been lowered.
    after_call: Vec<Step>,
    ints: Pool<i64>,
    floats: Pool<u64>,
    texts: Pool<Vec<u8>>,
    longs: Pool<Vec<u8>>,
}

/// The constants and temporaries of one bank.
#[derive(Default)]
struct Pool<K> {
    constants: HashMap<K, u32>,
    temporaries: Vec<u32>,
    /// How many temporaries the current step has taken.
    in_use: usize,
}

/// What the emitter needs to know of a kind of register.
trait Emit: Bank {
    type Key: Hash + Eq;

    fn new(number: u32) -> Self;
    fn key(value: &Self::Value) -> Self::Key;
    fn bank(emitter: &mut Emitter) -> (&mut Vec<Register<Self::Value>>, &mut Pool<Self::Key>);
    fn copy(value: Expr<Self>) -> Self::Operation;
    fn apply(emitter: &mut Emitter, operation: Self::Operation, dst: Option<Self>) -> Self;
}

impl Emitter {
    fn here(&self) -> Pc {
        Pc(self.program.code.len() as u32)
    }

    fn step(&mut self, step: Step) {
        match step {
            Step::Statement(location) => self.begin_statement(location, false),
            Step::Joint(location) => self.begin_statement(location, true),
            Step::Label(label) => self.bind(label),
            Step::SetInt(dst, value) => self.set(dst, value),
            Step::SetFloat(dst, value) => self.set(dst, value),
            Step::SetText(dst, value) => self.set(dst, value),
            Step::SetLong(dst, value) => self.set(dst, value),
            Step::Do(effect) => self.effect(effect),
        }
    }

    fn push(&mut self, op: Op) {
        self.program.code.push(op);
        std::mem::take(&mut self.after_call).into_iter().for_each(|step| self.step(step));
    }

    fn begin_statement(&mut self, location: m204_values::message::Location, is_joint: bool) {
        let start = self.here();
        // A statement without code needs no entry, except the one that begins the request.
        if !std::mem::take(&mut self.is_beginning) {
            self.program.statements.pop_if(|last| last.start == start);
        }
        self.program.statements.push(Statement { start, location, is_joint });
    }

    fn bind(&mut self, label: Label) {
        self.labels[label.0 as usize] = self.here();
    }

    fn new_label(&mut self) -> Label {
        self.labels.push(Pc(0));
        Label(self.labels.len() as u32 - 1)
    }

    fn constant<R: Emit>(&mut self, value: R::Value) -> R {
        let (registers, pool) = R::bank(self);
        R::new(*pool.constants.entry(R::key(&value)).or_insert_with(|| {
            registers.push(Register::Constant(value));
            registers.len() as u32 - 1
        }))
    }

    fn temporary<R: Emit>(&mut self) -> R {
        let (registers, pool) = R::bank(self);
        if pool.in_use == pool.temporaries.len() {
            pool.temporaries.push(registers.len() as u32);
            registers.push(Register::Temporary);
        }
        pool.in_use += 1;
        R::new(pool.temporaries[pool.in_use - 1])
    }

    /// A register that holds the value.
    fn value<R: Emit>(&mut self, value: Expr<R>) -> R {
        match value {
            Expr::Constant(value) => self.constant(value),
            Expr::Variable(register) => register,
            Expr::Apply(operation) => R::apply(self, *operation, None),
            Expr::Choice(choice) => {
                let (condition, first, second) = *choice;
                let (dst, otherwise, end) = (self.temporary(), self.new_label(), self.new_label());
                let (test, right) = (Comparison::Equal, Int::Constant(0));
                self.effect(Effect::JumpIfInt { left: condition, test, right, target: otherwise });
                self.set(dst, first);
                self.effect(Effect::Jump { target: end });
                self.bind(otherwise);
                self.set(dst, second);
                self.bind(end);
                dst
            }
        }
    }

    fn set<R: Emit>(&mut self, dst: R, value: Expr<R>) {
        let operation = match value {
            Expr::Apply(operation) => *operation,
            other => R::copy(other),
        };
        R::apply(self, operation, Some(dst));
    }
}

/// Turns an operand's tree into the operand, emitting whatever that takes.
trait Lower: HasTree {
    fn lower(emitter: &mut Emitter, tree: Self::Tree) -> Self;
}

impl Lower for Pc {
    /// A jump holds its label's number until every label has a place.
    fn lower(_: &mut Emitter, label: Label) -> Self {
        Self(label.0)
    }
}

impl Lower for CallId {
    fn lower(emitter: &mut Emitter, call: CallTree) -> Self {
        let mut after_call = Vec::new();
        let arguments = call.arguments.into_iter().map(|argument| {
            argument.map(|argument| match argument {
                Argument::Number(value) => CallArgument::Register(emitter.value(value).into()),
                Argument::Text(value) => CallArgument::Register(emitter.value(value).into()),
                Argument::Long(value) => CallArgument::Register(emitter.value(value).into()),
                Argument::Variable(register) => CallArgument::Variable(register),
                Argument::Status(register, steps) => {
                    after_call = steps;
                    CallArgument::Variable(register)
                }
                Argument::Array(array) => CallArgument::Array(array),
                Argument::Item(item, index) => CallArgument::Item(item, emitter.value(index)),
            })
        });
        let call = Call {
            function: call.function,
            arguments: arguments.collect(),
            site: call.site,
            shortcut: Default::default(),
        };
        emitter.after_call = after_call;
        Self(push(&mut emitter.program.calls, call))
    }
}

impl Lower for FieldId {
    fn lower(emitter: &mut Emitter, field: FieldTree) -> Self {
        match field {
            FieldTree::Known(id) => id,
            FieldTree::Named { name, context, is_read } => {
                let field = FieldUse::Named { name: emitter.value(name), context, is_read };
                Self(push(&mut emitter.program.fields, field))
            }
        }
    }
}

impl Lower for QueryId {
    fn lower(
        emitter: &mut Emitter,
        QueryTree { condition, fields, values, sets, lock }: QueryTree,
    ) -> Self {
        let fields = fields.into_iter().map(|field| FieldId::lower(emitter, field)).collect();
        let values = values.into_iter().map(|value| emitter.value(value)).collect();
        Self(push(&mut emitter.program.queries, Query { condition, fields, values, sets, lock }))
    }
}

impl Lower for SortingId {
    fn lower(emitter: &mut Emitter, Sorting { keys, makes_copies }: Sorting<FieldTree>) -> Self {
        let keys = keys.into_iter().map(|SortingKey { field, collation, descending, each }| {
            SortingKey { field: FieldId::lower(emitter, field), collation, descending, each }
        });
        let sorting = Sorting { keys: keys.collect(), makes_copies };
        Self(push(&mut emitter.program.sortings, sorting))
    }
}

impl<T: Plain> Lower for T {
    fn lower(_: &mut Emitter, operand: Self) -> Self {
        operand
    }
}

macro_rules! define_lowering {
    (
        effects { $($(#[$doc:meta])* $name:ident($($operand:ident: $type:ty),*);)* }
        ints $ints:tt floats $floats:tt texts $texts:tt longs $longs:tt
    ) => {
        impl Emitter {
            fn effect(&mut self, effect: Effect) {
                let op = match effect {
                    $(Effect::$name { $($operand),* } => Op::$name { $($operand: Lower::lower(self, $operand)),* },)*
                };
                self.push(op);
            }
        }

        define_lowering!(IntReg, IntOp, ints, i64, |value| *value, |value| IntOp::MoveInt { value }, $ints);
        define_lowering!(FloatReg, FloatOp, floats, u64, |value| value.to_bits(), |value| FloatOp::MoveFloat { value }, $floats);
        define_lowering!(
            TextReg, TextOp, texts, Vec<u8>, |value| value.clone(), |value| TextOp::MoveText { value, length: u8::MAX }, $texts
        );
        define_lowering!(LongReg, LongOp, longs, Vec<u8>, |value| value.clone(), |value| LongOp::MoveLong { value }, $longs);
    };
    (
        $register:ident, $node:ident, $bank:ident, $key:ty, |$keyed:ident| $to_key:expr, |$copied:ident| $copy:expr,
        { $($(#[$doc:meta])* $name:ident($($operand:ident: $type:ty),*);)* }
    ) => {
        impl Lower for $register {
            fn lower(emitter: &mut Emitter, tree: Expr<Self>) -> Self {
                emitter.value(tree)
            }
        }

        impl Emit for $register {
            type Key = $key;

            fn new(number: u32) -> Self {
                Self(number)
            }

            fn key($keyed: &Self::Value) -> $key {
                $to_key
            }

            fn bank(emitter: &mut Emitter) -> (&mut Vec<Register<Self::Value>>, &mut Pool<$key>) {
                (&mut emitter.program.$bank, &mut emitter.$bank)
            }

            fn copy($copied: Expr<Self>) -> $node {
                $copy
            }

            fn apply(emitter: &mut Emitter, operation: $node, dst: Option<Self>) -> Self {
                let dst = dst.unwrap_or_else(|| emitter.temporary());
                let op = match operation {
                    $($node::$name { $($operand),* } => Op::$name { dst, $($operand: Lower::lower(emitter, $operand)),* },)*
                };
                emitter.push(op);
                dst
            }
        }
    };
}
for_each_op!(define_lowering);
