//! Where the registers of bytecode are while native code runs.
//!
//! A variable that is a scaled integer would cost a division, or a spelling, each time that the frame
//! were brought up to date. So its new value is only *deferred* to a stack slot, and is written back when
//! the piece is left or another instruction reads the frame. No way out keeps a machine register alive.

use std::collections::HashSet;

use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{
    InstBuilder, MemFlagsData, StackSlot, StackSlotData, StackSlotKind, Type, Value,
};
use cranelift_frontend::Variable;
use m204_compiler::bytecode::{AnyReg, FloatReg, IntReg, Op, Pc, Register};

use super::context::VARIABLE_MISSED;
use super::lowering::Lowering;
use super::scaled_int::ScaledInt;

/// Where a register's value is while native code runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Keeping {
    /// In the frame alone: a string, or a variable that a parameter or frequent calls may change.
    Frame,
    /// In a machine register alone: a temporary.
    Machine,
    Both,
}

impl Lowering<'_> {
    pub fn int(&mut self, register: IntReg) -> Value {
        match self.program.ints[register.index()].constant() {
            Some(&value) => self.constant(value),
            None => self.use_register(register.into()),
        }
    }

    pub fn float(&mut self, register: FloatReg) -> Value {
        match self.program.floats[register.index()].constant() {
            Some(&value) => self.ins().f64const(value),
            None if let Some(&places) = self.scales.variables.get(&register.into()) => {
                let units = self.units_in(register.into());
                self.unscale(units, places)
            }
            None => self.use_register(register.into()),
        }
    }

    /// Sets a number register. An instruction does this after its last guard.
    pub fn set(&mut self, register: impl Into<AnyReg>, value: Value) {
        let register = register.into();
        let variable = self.variable(register);
        self.builder.def_var(variable, value);
        if self.keeping(register) != Keeping::Machine {
            self.store_register(register, value);
        }
    }

    /// Sets the integer form of a register that holds a scaled integer.
    pub fn set_units(&mut self, register: AnyReg, units: Value) {
        let variable = self.scaled_variable(register);
        self.builder.def_var(variable, units);
    }

    pub fn units_in(&mut self, register: AnyReg) -> Value {
        let variable = self.scaled_variable(register);
        self.builder.use_var(variable)
    }

    /// What is known of an operand of the current instruction, if it is a scaled integer.
    pub fn shape(&self, register: impl Into<AnyReg>) -> Option<ScaledInt> {
        self.scales.operands.get(&(self.pc, register.into())).copied()
    }

    /// Gives a stack slot to each scaled variable that the piece sets.
    pub fn make_slots(&mut self) {
        for pc in &self.piece.instructions {
            if let Some(register) = self.program.code[pc.index()].output()
                && self.scales.variables.contains_key(&register)
                && self.slot_for(register).is_none()
            {
                let word = StackSlotData::new(StackSlotKind::ExplicitSlot, 8, 3);
                self.deferred.push((register, self.builder.create_sized_stack_slot(word)));
            }
        }
    }

    /// Keeps the word from which a variable is to be written back.
    pub fn defer(&mut self, register: AnyReg, word: Value) {
        if let Some(slot) = self.slot_for(register) {
            self.ins().stack_store(I64, word, slot, 0);
        }
    }

    pub fn deferred_word(&mut self, register: AnyReg) -> Option<Value> {
        self.slot_for(register).map(|slot| self.ins().stack_load(I64, I64, slot, 0))
    }

    /// Brings the frame up to date for the variables that are `wanted`.
    pub fn write_back(&mut self, wanted: impl Fn(AnyReg) -> bool) {
        // A load that comes just before its conversion is merged with it, and the address of its slot then
        // takes a machine register throughout the piece. So all the loads come first.
        let slots: Vec<_> =
            self.deferred.iter().copied().filter(|&(owner, _)| wanted(owner)).collect();
        let words: Vec<_> =
            slots.iter().map(|&(_, slot)| self.ins().stack_load(I64, I64, slot, 0)).collect();
        for ((register, _), word) in slots.into_iter().zip(words) {
            if let AnyReg::Text(register) = register {
                self.spell(register, word);
            } else {
                let value = self.unscale(word, self.scales.variables[&register]);
                self.store_register(register, value);
            }
        }
    }

    /// Puts the numbers that `op` reads where the interpreter looks for them.
    pub fn store_operands(&mut self, op: &Op) {
        self.program.for_each_read(op, |register| {
            if self.keeping(register) == Keeping::Machine {
                let value = self.use_register(register);
                self.store_register(register, value);
            } else if matches!(register, AnyReg::Float(_)) {
                self.write_back(|other| other == register);
            }
        });
    }

    /// Brings the variables into machine registers, before the instruction at `pc`.
    pub fn load_variables(&mut self, pc: Pc) {
        let (program, mut loaded) = (self.program, HashSet::new());
        for reader in &self.piece.instructions {
            let op = &program.code[reader.index()];
            let mut load = |register| match self.scales.variables.get(&register) {
                _ if !loaded.insert(register) => {}
                Some(&places) => self.load_scaled(register, places),
                None if self.keeping(register) == Keeping::Both => self.load_register(register),
                None => {}
            };
            program.for_each_read(op, &mut load);
            op.output().map(load);
        }
        self.end_guards(|this| {
            let next = this.ins().iconst(I32, i64::from(VARIABLE_MISSED | pc.0));
            this.ins().return_(&[next]);
        });
    }

    fn load_scaled(&mut self, register: AnyReg, places: u8) {
        let value = match register {
            AnyReg::Text(register) => self.read_numeral(register),
            _ => {
                self.load_register(register);
                self.use_register(register)
            }
        };
        let units = self.float_to_scaled(value, places);
        self.set_units(register, units);
        if matches!(register, AnyReg::Float(_)) {
            self.defer(register, units);
        }
    }

    fn slot_for(&self, register: AnyReg) -> Option<StackSlot> {
        self.deferred.iter().find(|(owner, _)| *owner == register).map(|&(_, slot)| slot)
    }

    fn scaled_variable(&mut self, register: AnyReg) -> Variable {
        *self.scaled_ints.entry(register).or_insert_with(|| self.builder.declare_var(I64))
    }

    pub fn keeping(&self, register: AnyReg) -> Keeping {
        fn of<T>(register: &Register<T>) -> Keeping {
            match register {
                Register::Temporary => Keeping::Machine,
                Register::Variable { is_aliased: false, .. } => Keeping::Both,
                Register::Variable { .. } | Register::Constant(_) => Keeping::Frame,
            }
        }
        let keeping = match register {
            AnyReg::Int(register) => of(&self.program.ints[register.index()]),
            AnyReg::Float(register) => of(&self.program.floats[register.index()]),
            AnyReg::Text(_) | AnyReg::Long(_) => Keeping::Frame,
        };
        if keeping == Keeping::Both && !self.piece.keeps_variables {
            Keeping::Frame
        } else {
            keeping
        }
    }

    /// The type and the place in the frame of a number register.
    fn slot(&mut self, register: AnyReg) -> (Type, Value, i32) {
        let (kind, base, index) = match register {
            AnyReg::Int(register) => (I64, self.bases.ints, register.0),
            AnyReg::Float(register) => (F64, self.bases.floats, register.0),
            AnyReg::Text(_) | AnyReg::Long(_) => unreachable!("strings stay in the frame"),
        };
        (kind, base, i32::try_from(8 * u64::from(index)).expect("a bank is smaller than 2 GiB"))
    }

    fn variable(&mut self, register: AnyReg) -> Variable {
        let kind = if matches!(register, AnyReg::Float(_)) { F64 } else { I64 };
        *self.variables.entry(register).or_insert_with(|| self.builder.declare_var(kind))
    }

    pub fn use_register(&mut self, register: AnyReg) -> Value {
        if self.keeping(register) == Keeping::Frame {
            self.load_register(register);
        }
        let variable = self.variable(register);
        self.builder.use_var(variable)
    }

    pub fn load_register(&mut self, register: AnyReg) {
        let ((kind, address, offset), variable) = (self.slot(register), self.variable(register));
        let value = self.ins().load(kind, MemFlagsData::trusted(), address, offset);
        self.builder.def_var(variable, value);
    }

    pub fn store_register(&mut self, register: AnyReg, value: Value) {
        let (_, address, offset) = self.slot(register);
        self.ins().store(MemFlagsData::trusted(), value, address, offset);
    }
}
