//! What a piece is compiled to expect: the values that a run has shown, and the guards that have failed.

use std::collections::{HashMap, HashSet};

use m204_compiler::bytecode::{AnyReg, ArrayId, FieldId, IntReg, Op, Pc, Program, Register};
use m204_library::field_image::Options;
use m204_values::number;

use super::scaled_int::as_scaled;
use crate::machine::Machine;

/// How many elements of an array are looked at, besides the one that is being read.
const SAMPLED_ELEMENTS: usize = 16;

/// How many different options of $Field_Image get code of their own.
const MOST_OPTIONS: usize = 4;

/// Where numbers are read from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Source {
    Variable(AnyReg),
    Array(ArrayId),
    Field(FieldId),
    /// The variable that an OUTPUT parameter refers to.
    Referent(IntReg),
}

impl Source {
    /// Whether its numbers are converted, behind a guard, each time that they are read.
    pub fn is_guessed(self, program: &Program) -> bool {
        !matches!(self, Self::Variable(register) if aliasing(program, register) == Some(false))
    }
}

/// A number that a source holds at present.
pub(super) type Sample = (Source, f64);

/// What has been learnt about a program, for all its pieces.
#[derive(Default)]
pub(super) struct GuardFeedback {
    /// The places that each source has been seen to need; `None` if it has held no scaled integer.
    pub places: HashMap<Source, Option<u8>>,
    /// The instructions whose results have turned out not to be scaled integers.
    pub failures: HashSet<Pc>,
    /// The options that variables have given to $Field_Image.
    pub options: Vec<(Vec<u8>, Options)>,
}

impl GuardFeedback {
    /// Adds the present values of what `op` reads and writes, and notes any options that it is given.
    pub fn sample(&mut self, op: &Op, machine: &Machine<'_, '_>, samples: &mut Vec<Sample>) {
        add_numbers(op, machine, samples);
        if let Op::FieldImageOptions { value, .. } = *op
            && let text = &machine.frame[value][..]
            && let Ok(options) = Options::parse(text, machine.program.code_page)
            && self.options.len() < MOST_OPTIONS
            && self.options.iter().all(|(seen, _)| seen != text)
        {
            self.options.push((text.to_vec(), options));
        }
    }

    /// Returns whether the samples need more places than their sources had.
    pub fn observe(&mut self, samples: &[Sample]) -> bool {
        samples.iter().fold(false, |has_changed, &(source, value)| {
            let needed = as_scaled(value).map(|(_, places)| match (source, places) {
                // Amounts such as 12.5 seldom come without others such as 99.95.
                (Source::Array(_) | Source::Field(_), 1) => 2,
                _ => places,
            });
            let seen = self.places.entry(source).or_insert(Some(0));
            let new = seen.zip(needed).map(|(old, new)| old.max(new));
            has_changed | (std::mem::replace(seen, new) != new)
        })
    }

    pub fn places_of(&self, source: Source) -> Option<u8> {
        self.places.get(&source).copied().unwrap_or(Some(0))
    }
}

/// Whether `register` is a variable that can hold a number, and if so whether a parameter may refer to it.
pub(super) fn aliasing(program: &Program, register: AnyReg) -> Option<bool> {
    fn of<T>(register: &Register<T>) -> Option<bool> {
        if let Register::Variable { is_aliased, .. } = register { Some(*is_aliased) } else { None }
    }
    match register {
        AnyReg::Float(register) => of(&program.floats[register.index()]),
        AnyReg::Text(register) => of(&program.texts[register.index()]),
        AnyReg::Int(_) | AnyReg::Long(_) => None,
    }
}

/// A subscript may be left over from another instruction, which does no harm.
fn add_numbers(op: &Op, machine: &Machine<'_, '_>, samples: &mut Vec<Sample>) {
    let (program, frame) = (machine.program, &machine.frame);
    let mut add_variable = |register| {
        let value = match register {
            _ if aliasing(program, register).is_none() => return,
            AnyReg::Float(register) => frame[register],
            AnyReg::Text(register) => number::from_text(&frame[register]),
            AnyReg::Int(_) | AnyReg::Long(_) => return,
        };
        samples.push((Source::Variable(register), value));
    };
    program.for_each_read(op, &mut add_variable);
    op.output().map(add_variable);
    let from_zero = |register: IntReg| (frame[register] as usize).wrapping_sub(1);
    match *op {
        Op::LoadFloat { array, index, .. } => {
            let view = program.arrays[frame.arrays[array.index()].index()].view();
            let indexes = (0..SAMPLED_ELEMENTS).chain([from_zero(index)]);
            samples.extend(indexes.filter(|&index| index < view.count()).map(|index| {
                let bytes = frame.storage[view.element_bytes(index)].as_chunks().0[0];
                (Source::Array(array), f64::from_ne_bytes(bytes))
            }));
        }
        Op::LoadFloatThrough { reference, .. } => {
            let value = frame.floats.get(frame[reference] as usize);
            samples.extend(value.map(|&value| (Source::Referent(reference), value)));
        }
        Op::FieldNumber { cursor, field, occurrence, .. } => {
            let Some(code) = super::fields::code_of(program, cursor, field) else { return };
            let record = machine.unit.record(cursor.index());
            let values = [0, from_zero(occurrence)].map(|index| record.stored_value(code, index));
            let numbers = values.into_iter().flatten().map(|value| value.to_number());
            samples.extend(numbers.map(|number| (Source::Field(field), number)));
        }
        _ => {}
    }
}
