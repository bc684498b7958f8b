//! The value of a call whose arguments have been checked.

use m204_library::functions::{self, Arguments, Body};
use m204_values::ebcdic::CodePage;
use m204_values::number::LARGEST;

use crate::tree::{Argument, CallTree, Float, FloatOp, Long, LongOp, Text, TextOp};
use crate::value::Value;

/// A longer result is computed at run time, so that constants do not bloat the program.
const LONGEST_FOLDED: usize = 4096;

impl CallTree {
    pub fn into_value(self, code_page: CodePage) -> Value {
        self.folded(code_page).unwrap_or_else(|| match self.function.0.body() {
            Body::Text(_) | Body::ImpureText(_) => Value::text(TextOp::CallText { call: self }),
            Body::Long(_) | Body::ImpureLong(_) => {
                Value::Long(LongOp::CallLong { call: self }.into())
            }
            _ => Value::Float {
                expr: FloatOp::CallNumber { call: self }.into(),
                is_rounded: false,
                places: None,
            },
        })
    }

    /// The result, if the arguments are constants and the call neither fails nor warns.
    fn folded(&self, code_page: CodePage) -> Option<Value> {
        let constants = self.arguments.iter().map(|argument| match argument {
            None => Some(functions::Argument::Omitted),
            Some(Argument::Number(Float::Constant(value))) => {
                Some(functions::Argument::Number(*value))
            }
            Some(Argument::Text(Text::Constant(value)) | Argument::Long(Long::Constant(value))) => {
                Some(functions::Argument::Text(value))
            }
            Some(_) => None,
        });
        let (arguments, mut bytes) =
            (Arguments::new(constants.collect::<Option<Vec<_>>>()?, code_page), Vec::new());
        let value = match self.function.0.body() {
            Body::Number(body) => {
                body(&arguments).ok().filter(|number| number.abs() <= LARGEST).map(Value::number)
            }
            Body::Text(body) => body(&arguments, &mut bytes).ok().map(|()| Value::string(&bytes)),
            Body::Long(body) => body(&arguments, &mut bytes)
                .ok()
                .filter(|()| bytes.len() <= LONGEST_FOLDED)
                .map(|()| Value::Long(Long::Constant(bytes))),
            _ => None,
        };
        value.filter(|_| arguments.take_warning().is_none())
    }
}
