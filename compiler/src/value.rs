//! Typed values, and the operators on them.
//!
//! This is where a number gets its representation. A whole number whose size is known to stay
//! below 15 digits is an integer; any other is a float. Both follow the same rules, so the choice
//! never shows. Constants are folded with the routines that the engines use.

use m204_values::number::{self, Decimal, WHOLE_LIMIT};
use m204_values::text;

use crate::bytecode::{Comparison, IntReg};
use crate::syntax::ast::Arithmetic;
use crate::tree::{Effect, Float, FloatOp, Int, IntOp, Label, Long, LongOp, Text, TextOp};

#[derive(Clone)]
pub(crate) enum Value {
    /// A whole number whose magnitude is at most `bound`, which is below [`WHOLE_LIMIT`].
    Int {
        expr: Int,
        bound: f64,
    },
    /// A float, shown with `places` decimals, or with all that it has if that is `None`.
    Float {
        expr: Float,
        is_rounded: bool,
        places: Option<u8>,
    },
    /// A string of at most `longest` bytes. If `is_numeric`, it compares as a number.
    Text {
        expr: Text,
        longest: u8,
        is_numeric: bool,
    },
    Long(Long),
}

impl Value {
    pub const ONE: Self = Self::Int { expr: Int::Constant(1), bound: 1.0 };

    /// Stands in for an expression that has an error. Its code is never emitted.
    pub const UNKNOWN: Self = Self::Int { expr: Int::Variable(IntReg(0)), bound: 1.0 };

    pub fn number(value: f64) -> Self {
        if value.abs() < WHOLE_LIMIT && value.fract() == 0.0 {
            return Self::Int { expr: Int::Constant(value as i64), bound: value.abs() };
        }
        Self::Float {
            expr: Float::Constant(value),
            is_rounded: number::round(value) == value,
            places: None,
        }
    }

    /// A string constant. Bytes past the longest string are dropped, as the engines drop them.
    pub fn string(bytes: &[u8]) -> Self {
        let bytes = &bytes[..bytes.len().min(text::MAX_LENGTH)];
        Self::text_up_to(Text::Constant(bytes.to_vec()), bytes.len() as u8)
    }

    pub fn int(expr: impl Into<Int>, bound: f64) -> Self {
        Self::Int { expr: expr.into(), bound }
    }

    pub fn boolean(expr: impl Into<Int>) -> Self {
        Self::int(expr, 1.0)
    }

    pub fn rounded(expr: impl Into<Float>) -> Self {
        Self::Float { expr: expr.into(), is_rounded: true, places: None }
    }

    pub fn text(expr: impl Into<Text>) -> Self {
        Self::text_up_to(expr, u8::MAX)
    }

    pub fn text_up_to(expr: impl Into<Text>, longest: u8) -> Self {
        Self::Text { expr: expr.into(), longest, is_numeric: false }
    }

    /// A count of records or occurrences, or a record's number.
    pub fn count(expr: impl Into<Int>) -> Self {
        Self::int(expr, (1_u64 << 40) as f64)
    }

    /// The value of a FIXED variable that holds `units`.
    pub fn fixed(units: Int, places: u8) -> Self {
        match (places, units) {
            (0, Int::Constant(units)) => Self::number(units as f64),
            (0, units) => Self::int(units, -f64::from(i32::MIN)),
            (_, units) => Self::Float {
                expr: int_to_float(units, places),
                is_rounded: true,
                places: Some(places),
            },
        }
    }

    pub fn constant_number(&self) -> Option<f64> {
        match self {
            Self::Int { expr: Int::Constant(value), .. } => Some(*value as f64),
            Self::Float { expr: Float::Constant(value), .. } => Some(*value),
            Self::Text { expr: Text::Constant(bytes), .. } | Self::Long(Long::Constant(bytes)) => {
                Some(number::from_text(bytes))
            }
            _ => None,
        }
    }

    /// The value as a number, in whichever representation suits it.
    pub fn numeric(self) -> Self {
        match self {
            Self::Text { expr: Text::Constant(bytes), .. } => {
                Self::number(number::from_text(&bytes))
            }
            Self::Text { expr: Text::Apply(operation), .. } => Self::rounded(match *operation {
                TextOp::FieldValue { cursor, field, occurrence } => {
                    FloatOp::FieldNumber { cursor, field, occurrence }
                }
                other => FloatOp::TextToFloat { value: other.into() },
            }),
            Self::Text { expr, .. } => Self::rounded(FloatOp::TextToFloat { value: expr }),
            Self::Long(_) => Self::text(self.into_text()).numeric(),
            number => number,
        }
    }

    pub fn into_float(self) -> Float {
        match self {
            Self::Int { expr, .. } => int_to_float(expr, 0),
            Self::Float { expr, .. } => expr,
            Self::Text { .. } | Self::Long(_) => self.numeric().into_float(),
        }
    }

    pub fn into_rounded_float(self) -> Float {
        match self {
            Self::Float { expr: Float::Constant(value), .. } => {
                Float::Constant(number::round(value))
            }
            Self::Float { expr, is_rounded: false, .. } => {
                FloatOp::RoundFloat { value: expr }.into()
            }
            _ => self.into_float(),
        }
    }

    /// The whole part, as for a subscript.
    pub fn into_int(self) -> Int {
        match self.numeric() {
            Self::Int { expr, .. } => expr,
            Self::Float { expr: Float::Constant(value), .. } => {
                Int::Constant(number::whole_part(value))
            }
            number => IntOp::FloatToInt { value: number.into_float() }.into(),
        }
    }

    pub fn into_text(self) -> Text {
        let places = if let Self::Float { places, .. } = self { places } else { None };
        match self {
            Self::Text { expr, .. } => expr,
            Self::Long(expr) => shortened(expr, u8::MAX),
            number => match number.into_float() {
                Float::Constant(value) => {
                    Text::Constant(Decimal::from(value).to_text(places).to_vec())
                }
                value => TextOp::FloatToText { value, places }.into(),
            },
        }
    }

    pub fn into_long(self) -> Long {
        match self {
            Self::Long(expr) => expr,
            other => lengthened(other.into_text()),
        }
    }

    /// A Longstring as a string of at most `length` bytes, which cancels the request if it is
    /// longer. Any other value stays as it is.
    pub fn fitted(self, length: u8) -> Self {
        if let Self::Long(expr) = self {
            Self::text_up_to(shortened(expr, length), length)
        } else {
            self
        }
    }

    fn is_string(&self) -> bool {
        matches!(self, Self::Text { is_numeric: false, .. } | Self::Long(_))
    }

    /// 1 if the value is not zero, else 0.
    pub fn into_truth(self) -> Int {
        match self {
            Self::Int { expr: Int::Apply(operation), .. } if is_comparison(&operation) => {
                Int::Apply(operation)
            }
            _ => self.compare(Comparison::NotEqual, Self::number(0.0)),
        }
    }

    /// The jump that is taken if the value is not zero; `None` if it never is.
    pub fn jump_to(self, target: Label) -> Option<Effect> {
        Some(match self.into_truth() {
            Int::Constant(0) => return None,
            Int::Apply(comparison) => match *comparison {
                IntOp::CompareInt { left, test, right } => {
                    Effect::JumpIfInt { left, test, right, target }
                }
                IntOp::CompareFloat { left, test, right } => {
                    Effect::JumpIfFloat { left, test, right, target }
                }
                other => Effect::JumpIfInt {
                    left: other.into(),
                    test: Comparison::NotEqual,
                    right: Int::Constant(0),
                    target,
                },
            },
            _ => Effect::Jump { target },
        })
    }

    pub fn not(self) -> Self {
        let mut truth = self.into_truth();
        match &mut truth {
            Int::Constant(value) => *value ^= 1,
            Int::Apply(operation) => {
                if let IntOp::CompareInt { test, .. }
                | IntOp::CompareFloat { test, .. }
                | IntOp::CompareText { test, .. }
                | IntOp::CompareLong { test, .. } = &mut **operation
                {
                    *test = test.negated();
                }
            }
            Int::Variable(_) | Int::Choice(_) => {
                unreachable!("a truth is a constant or a comparison")
            }
        }
        Self::boolean(truth)
    }

    /// Two strings compare as bytes; anything else as numbers.
    pub fn compare(self, test: Comparison, other: Self) -> Int {
        if self.is_string() && other.is_string() {
            if matches!(self, Self::Long(_)) || matches!(other, Self::Long(_)) {
                return IntOp::CompareLong {
                    left: self.into_long(),
                    test,
                    right: other.into_long(),
                }
                .into();
            }
            return match (self.into_text(), other.into_text()) {
                (Text::Constant(left), Text::Constant(right)) => {
                    Int::Constant(test.holds(&left, &right).into())
                }
                (left, right) => IntOp::CompareText { left, test, right }.into(),
            };
        }
        if let Some((left, right)) = self.constant_number().zip(other.constant_number()) {
            return Int::Constant(test.holds(&left, &right).into());
        }
        match (self.numeric(), other.numeric()) {
            (Self::Int { expr: left, .. }, Self::Int { expr: right, .. }) => {
                IntOp::CompareInt { left, test, right }.into()
            }
            (left, right) => {
                IntOp::CompareFloat { left: left.into_float(), test, right: right.into_float() }
                    .into()
            }
        }
    }

    pub fn negate(self) -> Self {
        let negated = |number: Self| number.arithmetic(Arithmetic::Multiply, Self::number(-1.0));
        match self.numeric() {
            // Changing the sign keeps a number rounded, and keeps its places.
            number @ Self::Float { is_rounded, places, .. } => {
                Self::Float { expr: negated(number).into_float(), is_rounded, places }
            }
            number => negated(number),
        }
    }

    pub fn arithmetic(self, operator: Arithmetic, other: Self) -> Self {
        let fold = match operator {
            Arithmetic::Add => number::add,
            Arithmetic::Subtract => number::subtract,
            Arithmetic::Multiply => number::multiply,
            Arithmetic::Divide => number::divide,
        };
        // An operation that fails is left to fail, with its message, if and when it runs.
        if let Some(Ok(result)) = self
            .constant_number()
            .zip(other.constant_number())
            .map(|(left, right)| fold(left, right))
        {
            return Self::number(result);
        }
        let (left, right) = (self.numeric(), other.numeric());
        let bound = match (&left, operator, &right) {
            (_, Arithmetic::Divide, _) => WHOLE_LIMIT,
            (
                Self::Int { bound: left, .. },
                Arithmetic::Multiply,
                Self::Int { bound: right, .. },
            ) => left * right,
            (Self::Int { bound: left, .. }, _, Self::Int { bound: right, .. }) => left + right,
            _ => WHOLE_LIMIT,
        };
        if bound < WHOLE_LIMIT {
            let (left, right) = (left.into_int(), right.into_int());
            let operation = match operator {
                Arithmetic::Add => IntOp::AddInt { left, right },
                Arithmetic::Subtract => IntOp::SubtractInt { left, right },
                _ => IntOp::MultiplyInt { left, right },
            };
            return Self::int(operation, bound);
        }
        let (left, right) = (left.into_float(), right.into_float());
        let (operation, is_rounded) = match operator {
            Arithmetic::Add => (FloatOp::AddFloat { left, right }, true),
            Arithmetic::Subtract => (FloatOp::SubtractFloat { left, right }, true),
            Arithmetic::Multiply => (FloatOp::MultiplyFloat { left, right }, false),
            Arithmetic::Divide => (FloatOp::DivideFloat { left, right }, false),
        };
        Self::Float { expr: operation.into(), is_rounded, places: None }
    }

    /// The remainder, as $Mod gives it.
    pub fn remainder(self, other: Self) -> Self {
        if let Some((left, right)) = self.constant_number().zip(other.constant_number()) {
            return Self::number(number::remainder(left, right));
        }
        let divisor = other.constant_number().map(f64::abs).filter(|&divisor| divisor != 0.0);
        match (self.numeric(), other.numeric()) {
            (Self::Int { expr: left, bound }, Self::Int { expr: right, .. }) => Self::int(
                IntOp::RemainderInt { left, right },
                divisor.map_or(bound, |divisor| divisor.min(bound)),
            ),
            (left, right) => Self::rounded(FloatOp::RemainderFloat {
                left: left.into_float(),
                right: right.into_float(),
            }),
        }
    }

    pub fn concatenate(self, other: Self) -> Self {
        if matches!(self, Self::Long(_)) || matches!(other, Self::Long(_)) {
            return Self::Long(joined(self.into_long(), other.into_long()));
        }
        let longest =
            |value: &Self| if let Self::Text { longest, .. } = value { *longest } else { u8::MAX };
        let longest = longest(&self).saturating_add(longest(&other));
        match (self.into_text(), other.into_text()) {
            (Text::Constant(left), Text::Constant(right))
                if left.len() + right.len() <= text::MAX_LENGTH =>
            {
                Self::string(&[left, right].concat())
            }
            (left, right) => Self::text_up_to(TextOp::Concatenate { left, right }, longest),
        }
    }

    /// AND if `both`, else OR. Each evaluates both sides.
    pub fn combine(self, both: bool, other: Self) -> Self {
        let count = Self::boolean(self.into_truth())
            .arithmetic(Arithmetic::Add, Self::boolean(other.into_truth()));
        Self::boolean(count.compare(Comparison::Greater, Self::number(both.into())))
    }

    /// ANDIF if `both`, else ORIF. The right side is evaluated only if it decides.
    pub fn combine_lazily(self, both: bool, other: Self) -> Self {
        let (right, decided) = (other.into_truth(), Int::Constant((!both).into()));
        let (if_true, if_false) = if both { (right, decided) } else { (decided, right) };
        Self::boolean(Int::choice(self.into_truth(), if_true, if_false))
    }
}

fn is_comparison(operation: &IntOp) -> bool {
    matches!(
        operation,
        IntOp::CompareInt { .. }
            | IntOp::CompareFloat { .. }
            | IntOp::CompareText { .. }
            | IntOp::CompareLong { .. }
    )
}

fn int_to_float(units: Int, places: u8) -> Float {
    match units {
        Int::Constant(units) => Float::Constant(number::from_scaled(units, places)),
        value => FloatOp::IntToFloat { value, places }.into(),
    }
}

fn shortened(value: Long, length: u8) -> Text {
    match value {
        Long::Constant(bytes) if bytes.len() <= length.into() => Text::Constant(bytes),
        value => TextOp::LongToText { value, length }.into(),
    }
}

/// Converts to a Longstring. Where one is wanted, WITH does not truncate its result.
fn lengthened(value: Text) -> Long {
    match value {
        Text::Constant(bytes) => Long::Constant(bytes),
        Text::Apply(operation) => match *operation {
            TextOp::Concatenate { left, right } => joined(lengthened(left), lengthened(right)),
            other => LongOp::TextToLong { value: other.into() }.into(),
        },
        value => LongOp::TextToLong { value }.into(),
    }
}

fn joined(left: Long, right: Long) -> Long {
    match (left, right) {
        (Long::Constant(left), Long::Constant(right)) => Long::Constant([left, right].concat()),
        // With the variable alone on the left, `%L = %L WITH A WITH B` appends in place.
        (Long::Apply(operation), last) => match *operation {
            LongOp::ConcatenateLong { left, right } if is_variable(&left) => {
                LongOp::ConcatenateLong {
                    left,
                    right: LongOp::ConcatenateLong { left: right, right: last }.into(),
                }
                .into()
            }
            other => LongOp::ConcatenateLong { left: other.into(), right: last }.into(),
        },
        (left, right) => LongOp::ConcatenateLong { left, right }.into(),
    }
}

/// Whether `value` is that of a %variable, an array element or a parameter.
fn is_variable(value: &Long) -> bool {
    match value {
        Long::Apply(operation) => {
            matches!(**operation, LongOp::LoadLong { .. } | LongOp::LoadLongThrough { .. })
        }
        _ => matches!(value, Long::Variable(_)),
    }
}
