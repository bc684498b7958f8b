//! The mathematical $functions. They use `libm`, so that every platform gives the same digits.

use std::f64::consts::PI;

use super::{operand, power, real_power, representable, undefined};
use crate::functions::Kind::Number;
use crate::functions::{Arguments, Body, Function, Parameter, Special, optional, required};
use m204_values::message::{Code, Fault};
use m204_values::number::{self, nearest_whole};

/// A row for a function of one number, or of two.
macro_rules! formula {
    ([$name:literal $(, $synonym:literal)*], $formula:expr, $summary:literal) => {
        Function {
            names: &[$name $(, $synonym)*],
            parameters: &[required("x", Number)],
            body: Body::Number(|arguments| Ok(or_zero($name, arguments, $formula(operand(arguments, 0))))),
            summary: $summary,
        }
    };
    ($name:literal, $formula:expr, $summary:literal) => {
        Function {
            names: &[$name],
            parameters: &[required("x", Number), required("y", Number)],
            body: Body::Number(|arguments| {
                let result = $formula(operand(arguments, 0), operand(arguments, 1));
                Ok(or_zero($name, arguments, result))
            }),
            summary: $summary,
        }
    };
}

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$Abs"],
        parameters: &[required("x", Number)],
        body: Body::Special(
            Special::Absolute,
            &Body::Number(|arguments| Ok(operand(arguments, 0).abs())),
        ),
        summary: "The absolute value.",
    },
    formula!(["$Square"], |x| x * x, "The square."),
    formula!(["$Sqrt"], libm::sqrt, "The square root."),
    formula!(["$Exp", "$Exp_e"], libm::exp, "e to the power x."),
    formula!(["$Exp2", "$Exp_2"], libm::exp2, "2 to the power x."),
    formula!(["$Exp10", "$Exp_10"], libm::exp10, "10 to the power x."),
    formula!(["$Log", "$Log_e"], libm::log, "The natural logarithm."),
    formula!(["$Log2", "$Log_2"], libm::log2, "The logarithm to base 2."),
    formula!(["$Log10", "$Log_10"], libm::log10, "The logarithm to base 10."),
    formula!(["$Sin"], libm::sin, "The sine of x radians."),
    formula!(["$Cos"], libm::cos, "The cosine of x radians."),
    formula!(["$Tan"], libm::tan, "The tangent of x radians."),
    formula!(["$Cotan"], |x| 1.0 / libm::tan(x), "The cotangent of x radians."),
    formula!(["$ArcSin"], libm::asin, "The arcsine, in radians."),
    formula!(["$ArcCos"], libm::acos, "The arccosine, in radians."),
    formula!(["$ArcTan"], libm::atan, "The arctangent, in radians."),
    formula!("$ArcTan2", angle, "The arctangent of x/y, from -pi to pi by the signs of both."),
    formula!(["$SinH"], libm::sinh, "The hyperbolic sine."),
    formula!(["$CosH"], libm::cosh, "The hyperbolic cosine."),
    formula!(["$TanH"], libm::tanh, "The hyperbolic tangent."),
    formula!(["$Erf"], libm::erf, "The error function."),
    formula!(["$ErfC"], libm::erfc, "The complement of the error function."),
    formula!(["$Gamma"], |x| libm::tgamma(positive(x)), "The gamma function of a positive x."),
    formula!(["$LGamma"], |x| libm::lgamma(positive(x)), "The natural logarithm of $Gamma."),
    formula!("$IxpI", whole_power, "x to the power y, with both rounded to whole numbers."),
    formula!("$RxpI", |x, y| power(x, nearest_whole(y)), "x to the power y, with y rounded."),
    formula!("$RxpR", real_power, "x to the power y, for an x that is not negative."),
    Function {
        names: &["$Pi"],
        parameters: &[],
        body: Body::Number(|_| Ok(number::round(PI))),
        summary: "Pi, to 15 digits.",
    },
    Function {
        names: &["$Max"],
        parameters: UP_TO_EIGHT,
        body: Body::Special(
            Special::Greatest,
            &Body::Number(|arguments| Ok(extreme(arguments, f64::max))),
        ),
        summary: "The greatest of the arguments that are given.",
    },
    Function {
        names: &["$Min"],
        parameters: UP_TO_EIGHT,
        body: Body::Special(
            Special::Least,
            &Body::Number(|arguments| Ok(extreme(arguments, f64::min))),
        ),
        summary: "The least of the arguments that are given.",
    },
];

const UP_TO_EIGHT: &[Parameter] = &[
    required("a", Number),
    optional("b", Number),
    optional("c", Number),
    optional("d", Number),
    optional("e", Number),
    optional("f", Number),
    optional("g", Number),
    optional("h", Number),
];

fn or_zero(name: &str, arguments: &Arguments<'_>, result: f64) -> f64 {
    representable(result).unwrap_or_else(|| {
        let text = format!("{}: 0 is used as the result", undefined(name, arguments));
        arguments.warn(Fault::new(Code::Arithmetic, text));
        0.0
    })
}

fn positive(x: f64) -> f64 {
    if x > 0.0 { x } else { f64::NAN }
}

fn angle(x: f64, y: f64) -> f64 {
    // Adding 0 clears the sign of a negative zero, which would turn pi into -pi.
    if x == 0.0 && y == 0.0 { f64::NAN } else { libm::atan2(x + 0.0, y) }
}

fn whole_power(base: f64, exponent: f64) -> f64 {
    power(nearest_whole(base), nearest_whole(exponent))
}

fn extreme(arguments: &Arguments<'_>, pick: fn(f64, f64) -> f64) -> f64 {
    let given = (0..UP_TO_EIGHT.len()).filter_map(|position| arguments.number(position));
    given.reduce(pick).unwrap_or(0.0)
}
