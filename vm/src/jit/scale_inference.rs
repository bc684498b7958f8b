//! Which numbers of a piece can be kept as *scaled integers*, such as 1999 with 2 places for 19.99.
//!
//! Amounts and counters can, and on them integer arithmetic gives exactly what rounding to 15 digits
//! gives. A variable gets the places that its present value and its assignments in the piece need, and
//! a field or an array those that its values have had. That is a guess about later values. Where a guard
//! shows it wrong, the piece *misses*, and is compiled again with that [`GuardFeedback`].

use std::collections::{HashMap, HashSet};

use m204_compiler::bytecode::{AnyReg, CallArgument, CallId, FloatReg, Op, Pc, Program, Register};
use m204_library::functions::Special;
use m204_values::number::{self, EXACT_POWERS, MAX_PLACES, WHOLE_LIMIT};

use super::feedback::{GuardFeedback, Sample, Source, aliasing};
use super::fields::code_of;
use super::items::Codec;
use super::numerals;
use super::piece::Piece;
use super::scaled_int::{MOST_KEPT_PLACES, MOST_UNITS, ScaledInt, as_scaled};

/// The numbers that a call is given.
pub(super) fn numbers_of(program: &Program, call: CallId) -> impl Iterator<Item = FloatReg> {
    program.calls[call.index()].arguments.iter().filter_map(|argument| match argument {
        Some(CallArgument::Register(AnyReg::Float(register))) => Some(*register),
        _ => None,
    })
}

/// The operand and the constant places of a call of $Round.
pub(super) fn rounding(program: &Program, call: CallId) -> Option<(FloatReg, u8)> {
    program.calls[call.index()].arguments[0].as_ref()?;
    let mut numbers = numbers_of(program, call);
    let value = numbers.next()?;
    let places =
        numbers.next().map_or(Some(&0.0), |places| program.floats[places.index()].constant())?;
    let (places @ 0..=6, 0) = as_scaled(*places)? else { return None };
    Some((value, places as u8))
}

/// The units and the shape of one over a constant.
pub(super) fn reciprocal(program: &Program, divisor: FloatReg) -> Option<(i64, ScaledInt)> {
    ScaledInt::reciprocal_of(*program.floats[divisor.index()].constant()?)
}

/// The units and the shape of a constant number, or of the number that a constant string spells.
pub(super) fn constant(program: &Program, register: AnyReg) -> Option<(i64, ScaledInt)> {
    ScaledInt::of(match register {
        AnyReg::Float(register) => *program.floats[register.index()].constant()?,
        AnyReg::Text(register) => number::from_text(program.texts[register.index()].constant()?),
        AnyReg::Int(_) | AnyReg::Long(_) => return None,
    })
}

#[derive(Default)]
pub(super) struct Scales {
    /// The places of the FLOAT and STRING variables that are scaled integers throughout the piece.
    pub variables: HashMap<AnyReg, u8>,
    pub operands: HashMap<(Pc, AnyReg), ScaledInt>,
    pub results: HashMap<Pc, ScaledInt>,
}

impl Scales {
    /// `samples` has the present values of what the piece reads and writes.
    pub fn infer(
        program: &Program,
        piece: &Piece,
        samples: &[Sample],
        feedback: &mut GuardFeedback,
    ) -> Self {
        feedback.observe(samples);
        let mut joins = HashSet::from([piece.entry]);
        let mut candidates = numerals::candidates(program, piece);
        for &pc in &piece.instructions {
            let op = &program.code[pc.index()];
            let mut consider = |register| {
                if piece.keeps_variables && matches!(register, AnyReg::Float(_)) {
                    candidates.insert(register);
                }
            };
            program.for_each_read(op, &mut consider);
            op.output().map(consider);
            if let Op::CallRoutine { routine } = op {
                joins.insert(program.routines[routine.index()].code.start);
            }
            joins.extend(
                op.target().into_iter().chain((!op.falls_through()).then_some(Pc(pc.0 + 1))),
            );
        }
        let variables = candidates
            .into_iter()
            .filter(|&register| aliasing(program, register) == Some(false))
            .filter_map(|register| {
                Some((register, feedback.places_of(Source::Variable(register))?))
            });
        let mut scales = Self { variables: variables.collect(), ..Self::default() };
        while scales.widen(program, piece, &joins, feedback) {}
        // A value that fits its own places may be too large for those that the piece needs.
        let has_outgrown = |&&(source, value): &&Sample| {
            matches!(source, Source::Variable(register)
            if scales.variables.get(&register).is_some_and(|&places| {
                value.abs() * EXACT_POWERS[usize::from(places)] >= WHOLE_LIMIT / 10.0
            }))
        };
        let outgrown: Vec<_> = samples.iter().filter(has_outgrown).collect();
        if outgrown.is_empty() {
            return scales;
        }
        feedback.places.extend(outgrown.into_iter().map(|&(source, _)| (source, None)));
        Self::infer(program, piece, samples, feedback)
    }

    /// One pass over the piece. Returns whether a variable has had to change, so that another is due.
    fn widen(
        &mut self,
        program: &Program,
        piece: &Piece,
        joins: &HashSet<Pc>,
        feedback: &GuardFeedback,
    ) -> bool {
        let (mut recent, mut has_changed) = (HashMap::new(), false);
        self.operands.clear();
        self.results.clear();
        for &pc in &piece.instructions {
            let op = &program.code[pc.index()];
            if joins.contains(&pc) {
                recent.clear();
            }
            program.for_each_read(op, |register| {
                let shape = recent
                    .get(&register)
                    .copied()
                    .or_else(|| self.held_by(register, op, program, feedback));
                self.operands.extend(shape.map(|shape| ((pc, register), shape)));
            });
            let Some(dst) = op
                .output()
                .filter(|dst| matches!(dst, AnyReg::Float(_)) || self.variables.contains_key(dst))
            else {
                continue;
            };
            let mut result = self
                .result_of(program, piece, pc, feedback)
                .filter(|shape| shape.places <= MAX_PLACES && !feedback.failures.contains(&pc));
            let mut held = result.map(ScaledInt::guarded);
            if !matches!(dst, AnyReg::Float(dst) if matches!(program.floats[dst.index()], Register::Temporary))
            {
                result = result.filter(|shape| shape.is_exact());
                let old = self.variables.remove(&dst);
                let new = old
                    .zip(result)
                    .map(|(old, shape)| old.max(shape.places))
                    .filter(|&places| places <= MOST_KEPT_PLACES);
                self.variables.extend(new.map(|places| (dst, places)));
                has_changed |= new != old;
                held = new.zip(held).map(|(places, shape)| {
                    ScaledInt::exact(places, shape.most_at(places)).guarded()
                });
            }
            self.results.extend(result.map(|shape| (pc, shape)));
            recent.remove(&dst);
            recent.extend(held.map(|shape| (dst, shape)));
        }
        has_changed
    }

    /// What `register` holds wherever `op` reads it.
    fn held_by(
        &self,
        register: AnyReg,
        op: &Op,
        program: &Program,
        feedback: &GuardFeedback,
    ) -> Option<ScaledInt> {
        let places = match op {
            // A variable that a parameter may change is converted, behind a guard, each time it is read.
            Op::MoveFloat { .. }
            | Op::AddFloat { .. }
            | Op::SubtractFloat { .. }
            | Op::MultiplyFloat { .. }
            | Op::DivideFloat { .. }
                if aliasing(program, register) == Some(true) =>
            {
                feedback.places_of(Source::Variable(register))
            }
            _ => self.variables.get(&register).copied(),
        };
        let variable = places.map(|places| ScaledInt::exact(places, MOST_UNITS));
        variable.or_else(|| Some(constant(program, register)?.1))
    }

    fn result_of(
        &self,
        program: &Program,
        piece: &Piece,
        pc: Pc,
        feedback: &GuardFeedback,
    ) -> Option<ScaledInt> {
        let any = |register: AnyReg| self.operands.get(&(pc, register)).copied();
        let shape = |register: FloatReg| any(register.into()).filter(|shape| shape.is_decimal());
        let rounded = |shape: ScaledInt| ScaledInt::exact(shape.places, shape.most);
        let guessed = |source| Some(ScaledInt::exact(feedback.places_of(source)?, MOST_UNITS));
        Some(match program.code[pc.index()] {
            Op::MoveFloat { value, .. } => shape(value)?,
            Op::RoundFloat { value, .. } => rounded(shape(value)?),
            Op::CutFloat { value, .. } => match any(value.into())? {
                decimal if decimal.is_decimal() => rounded(decimal),
                _ => ScaledInt::exact(MAX_PLACES, MOST_UNITS),
            },
            Op::IntToFloat { places: 0, .. } => ScaledInt::exact(0, MOST_UNITS),
            Op::IntToFloat { places, .. } => ScaledInt::exact(places, -i64::from(i32::MIN)),
            Op::ItemToFloat { item, .. } => {
                let codec = Codec::of(program.item(item).1.format)?;
                let most = (10 * codec.range().end() + 9).min(MOST_UNITS);
                ScaledInt::exact(codec.places(), most)
            }
            Op::LoadFloat { array, .. } if !program.arrays[array.index()].is_formal => {
                guessed(Source::Array(array))?
            }
            Op::LoadFloatThrough { reference, .. } => guessed(Source::Referent(reference))?,
            Op::FieldNumber { cursor, field, .. } if !piece.updates => {
                code_of(program, cursor, field).and(guessed(Source::Field(field)))?
            }
            Op::TextToFloat { value, .. } | Op::MoveText { value, length: u8::MAX, .. } => {
                any(value.into())?
            }
            Op::FloatToString { value, length, places, .. } => {
                let places = places.or_else(|| Some(shape(value)?.places))?;
                ScaledInt::exact(places, *numerals::range(length, places)?.end())
            }
            Op::AddFloat { left, right, .. } | Op::SubtractFloat { left, right, .. } => {
                let (left, right) = (shape(left)?, shape(right)?);
                let places = left.places.max(right.places);
                ScaledInt::exact(places, left.most_at(places).saturating_add(right.most_at(places)))
            }
            Op::MultiplyFloat { left, right, .. } => {
                let (left, right) = (any(left.into())?, any(right.into())?);
                let product = left.times(right)?;
                if left.is_whole() && right.is_whole() { rounded(product) } else { product }
            }
            Op::DivideFloat { left, right, .. } => {
                any(left.into())?.times(reciprocal(program, right)?.1)?
            }
            Op::RemainderFloat { left, right, .. } => {
                // The result is whole whatever the operands are, which are guarded to be so too.
                let most = |register| {
                    shape(register)
                        .filter(|shape| shape.is_whole())
                        .map_or(MOST_UNITS, |shape| shape.most)
                };
                ScaledInt::exact(0, most(left).min(most(right)))
            }
            Op::CallNumber { call, .. } => {
                let mut shapes = numbers_of(program, call).map(shape);
                match program.calls[call.index()].function.0.special()? {
                    Special::Index => ScaledInt::exact(0, u8::MAX.into()),
                    Special::Round => ScaledInt::exact(rounding(program, call)?.1, MOST_UNITS),
                    Special::Absolute => rounded(shapes.next()??),
                    Special::Least | Special::Greatest => {
                        shapes.try_fold(ScaledInt::exact(0, 0), |all, shape| {
                            let shape = shape.filter(|shape| shape.is_exact())?;
                            let places = all.places.max(shape.places);
                            let most = all.most_at(places).max(shape.most_at(places));
                            Some(ScaledInt::exact(places, most))
                        })?
                    }
                    _ => return None,
                }
            }
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use m204_compiler::module::{CompiledStep, Module};

    use super::*;
    use crate::{CodePage, Job, Region, Transcript};

    /// The places that each of %A, %B and %C gets in `body`, when %A holds `value` and the others 0.
    fn places(body: &str, value: f64, feedback: &mut GuardFeedback) -> [Option<u8>; 3] {
        let source = format!(
            "BEGIN; %A IS FLOAT; %B IS FLOAT; %C IS FLOAT\n{body}\nPRINT %A AND %B AND %C; END"
        );
        let job = Job::read("job", source.as_bytes()).unwrap();
        let bytes = Region::temporary(CodePage::default())
            .compile(&job, &mut Transcript::default())
            .unwrap();
        let CompiledStep::Request(program) = &Module::from_bytes("job", &bytes).unwrap().steps[0]
        else {
            panic!("it is a request")
        };
        let registers = ["%A", "%B", "%C"].map(|wanted| {
            let is_it = |register: &_| matches!(register, Register::Variable { name, .. } if name == wanted);
            program.floats.iter().position(is_it).unwrap()
        });
        let registers = registers.map(|register| AnyReg::Float(FloatReg(register as u32)));
        let scales = Scales::infer(
            program,
            &Piece::at(program, program.entry, |_| false),
            &[(Source::Variable(registers[0]), value)],
            feedback,
        );
        registers.map(|register| scales.variables.get(&register).copied())
    }

    fn first_guess(body: &str, value: f64) -> [Option<u8>; 3] {
        places(body, value, &mut GuardFeedback::default())
    }

    #[test]
    fn a_sum_has_the_most_places_of_its_operands_and_a_product_has_them_all() {
        assert_eq!(first_guess("%B = %A + 0.5; %C = %A * 0.5", 1.25), [Some(2), Some(2), Some(3)]);
    }

    #[test]
    fn a_later_assignment_widens_an_earlier_one() {
        assert_eq!(first_guess("%C = %B; %B = %A", 0.125), [Some(3); 3]);
    }

    #[test]
    fn only_a_divisor_of_a_power_of_ten_keeps_a_quotient_scaled() {
        assert_eq!(first_guess("%B = %A / 8; %C = %A / 3", 1.0), [Some(0), Some(3), None]);
    }

    #[test]
    fn places_that_grow_without_end_are_given_up() {
        assert_eq!(first_guess("%A = %A * 1.5; %B = %A", 1.0), [None, None, Some(0)]);
    }

    #[test]
    fn a_value_too_large_for_the_places_that_it_needs_is_not_scaled() {
        assert_eq!(first_guess("%A = %A + 0.001", 1e13)[0], None);
    }

    #[test]
    fn what_a_variable_has_held_before_still_counts() {
        let feedback = &mut GuardFeedback::default();
        assert_eq!(
            [0.25, 1.0, 1.0 / 3.0, 1.0].map(|value| places("", value, feedback)[0]),
            [Some(2), Some(2), None, None]
        );
    }
}
